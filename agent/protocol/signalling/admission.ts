import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Constraint } from '../../../codecs/mesh/vocabularies.js';
import type { Context } from '../support/context.js';
import { treatmentIn } from '../dataplane/treatment.js';
import { filterIn } from '../link/link-policy.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { minBy } from '../support/numbers.js';
import type { Airtime, Applicant } from './airtime.js';
import { hopDelayUs, TYPICAL_PACKET_BYTES } from './hop-delay.js';
import type { Path } from './path.js';
import type { Leg } from './route.js';

/** A flow needs no second look if this many like it would fit at once. */
const RIVALS_ALLOWED_FOR = 8;

interface Offer {
  readonly link: Link;
  readonly rateBps: number;
}

export interface Verdict {
  readonly leg: Leg;
  /** It takes much of what is left of a shared channel, so rivals nearby might not also fit. */
  readonly isContested: boolean;
}

/** One node's verdict on one request for a path. */
export class Admission {
  constructor(
    private readonly context: Context,
    private readonly neighbors: NeighborTable,
    private readonly airtime: Airtime,
  ) {}

  /** What this node can set aside, or why it cannot. */
  judge(flow: Path, request: MessageOf<'pathRequest'>): Verdict | Constraint {
    const { revision, initiator, path, rateBps = 0, minRateBps = rateBps, maxDelayMs } = request;
    const { id, leaving } = this.context;
    const index = path.indexOf(id);
    const [previous, next] = [path[index - 1], path[index + 1]];
    if (leaving && next && initiator !== id) return 'leaving';

    const applicant = applicantFor(flow, request);
    const { packetBytes } = applicant;
    const { floorBps } = request;
    const filter = filterIn(request);
    const inward = this.offer(previous, rateBps, filter, (link) =>
      this.airtime.spareInBps(link, applicant),
    );
    const granted = { ...applicant, rateBps: inward?.rateBps ?? rateBps };
    const outward = next
      ? this.bestOffer(next, granted, filter)
      : { rateBps: granted.rateBps, link: undefined };
    if (!outward) return 'link';
    if (outward.rateBps < minRateBps) return 'bandwidth';
    const delayUs = request.delayUs + (outward.link ? hopDelayUs(outward.link) : 0);
    if (delayUs > 1000 * (maxDelayMs ?? Infinity)) return 'delay';

    const terms = {
      packetBytes,
      floorBps,
      maxDelayMs,
      maxLoss: request.maxLossPpm && request.maxLossPpm / 1e6,
      splits: request.splits,
      treatment: treatmentIn({ ...request, priority: filter.priority }),
      copyOf: request.copyOf,
      filter,
      upstreamUs: request.delayUs,
    };
    const leg = { revision, initiator, path, index, ...terms, ingress: inward?.link, ...outward };
    const iface = (outward.link ?? inward?.link)?.iface;
    const isContested =
      !!iface &&
      rateBps > 0 &&
      RIVALS_ALLOWED_FOR * leg.rateBps >
        this.airtime.channelSpareBps(iface, next ? 1 : 0, applicant);
    return { leg, isContested };
  }

  /** The best link to `next` that has room for the whole rate, or else the one with most room. */
  bestOffer(next: number, applicant: Applicant, filter: LinkFilter): Offer | undefined {
    return this.offer(next, applicant.rateBps, filter, (link) =>
      this.airtime.spareBps(link, applicant),
    );
  }

  private offer(
    peer: number | undefined,
    rateBps: number,
    filter: LinkFilter,
    spareBps: (link: Link) => number,
  ): Offer | undefined {
    const links = (peer && this.neighbors.get(peer)?.linksFor(filter)) || [];
    const offers = links.map((link) => ({
      link,
      rateBps: rateBps && Math.min(rateBps, Math.floor(spareBps(link))),
    }));
    return minBy(offers, (offer) => -offer.rateBps);
  }
}

function applicantFor(flow: Path, request: MessageOf<'pathRequest'>): Applicant {
  const { path, rateBps = 0, replaces, replacesBps, packetBytes = TYPICAL_PACKET_BYTES } = request;
  const { route } = flow;
  const isKnown = route?.packetBytes === packetBytes && route.path.join() === path.join();
  const [isAdaptive, keptBps] = [request.floorBps !== undefined, isKnown ? route.rateBps : 0];
  return { flow, path, rateBps, packetBytes, isAdaptive, replaces, replacesBps, keptBps };
}
