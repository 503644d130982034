import type { Constraint, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Context } from '../context.js';
import { compareVersions } from '../forwarding/flow.js';
import type { Flow, Leg } from '../forwarding/flow.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { minBy } from '../support/numbers.js';
import type { Airtime, Applicant } from './airtime.js';

const TYPICAL_PACKET_BYTES = 500;

/** The estimated delay of one hop when nothing queues. */
export function hopDelayUs(link: Link): number {
  return Math.round(
    1000 * (link.roundTrip.leastMs / 2 + link.port.airtimeMs(TYPICAL_PACKET_BYTES)),
  );
}

/** One node's verdict on one request for a path. */
export class Admission {
  constructor(
    private readonly context: Context,
    private readonly neighbors: NeighborTable,
    private readonly airtime: Airtime,
  ) {}

  /** What this node can set aside, or why it cannot. */
  judge(flow: Flow, hold: MessageOf<'hold'>): Leg | Constraint {
    const { revision, author, path, rateBps = 0, minRateBps = rateBps, maxDelayMs } = hold;
    if ([flow.route, flow.hold].some((leg) => leg && compareVersions(leg, hold) >= 0)) {
      return 'superseded';
    }
    const index = path.indexOf(this.context.id);
    const leg = { revision, author, path, index, rateBps, maxDelayMs, upstreamUs: hold.delayUs };
    const next = path[index + 1];
    if (next === undefined) return leg;
    if (this.context.leaving && author !== this.context.id) return 'leaving';

    const offer = this.bestOffer(next, { flow, path, rateBps, replaces: hold.replaces ?? [] });
    if (!offer) return 'link';
    if (offer.rateBps < minRateBps) return 'bandwidth';
    if (hold.delayUs + hopDelayUs(offer.link) > 1000 * (maxDelayMs ?? Infinity)) return 'delay';
    return { ...leg, ...offer };
  }

  /** The best link to `next` that has room for the whole rate, or else the one with most room. */
  bestOffer(next: number, applicant: Applicant): { link: Link; rateBps: number } | undefined {
    const offers = (this.neighbors.get(next)?.dataLinks ?? []).map((link) => {
      const spareBps = applicant.rateBps > 0 ? this.airtime.spareBps(link, applicant) : 0;
      return { link, rateBps: Math.min(applicant.rateBps, Math.floor(spareBps)) };
    });
    return minBy(offers, ({ rateBps }) => -rateBps);
  }
}
