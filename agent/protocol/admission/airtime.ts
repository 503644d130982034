import type { FlowTable } from '../forwarding/flow-table.js';
import type { Flow, Leg } from '../forwarding/flow.js';
import type { Link } from '../link/link.js';
import type { Port } from '../link/port.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { sumBy } from '../support/numbers.js';

/** What flows may reserve. The rest goes to headers, contention, signalling and best effort. */
const RESERVABLE = { shared: 0.6, private: 0.8 };

/** A flow that wants to take a path, perhaps in place of another. */
export interface Applicant {
  readonly flow: Flow;
  readonly path: readonly number[];
  readonly replaces: readonly number[];
  readonly rateBps: number;
}

/** Counts reserved airtime: with the neighbours' on a shared channel, alone on a private link. */
export class Airtime {
  constructor(
    private readonly flows: FlowTable,
    private readonly neighbors: NeighborTable,
  ) {}

  /** The share of a radio's time that our own sending has reserved. */
  reservedShare(port: Port): number {
    const onPort = (leg: Leg): boolean => leg.link?.port === port;
    return sumBy(this.flows.all, (flow) => rateBpsWhere(flow, onPort)) / port.traits.bitrateBps;
  }

  /** The highest rate that could be promised on this link. */
  spareBps(link: Link, applicant?: Applicant): number {
    const { port } = link;
    const others = this.flows.all.filter((flow) => flow !== applicant?.flow && hasRate(flow));
    const channel = (leg: Leg): boolean =>
      port.traits.shared ? leg.link?.port === port : leg.link === link;
    const ownBps = sumBy(others, (flow) => rateBpsWhere(flow, channel));
    if (!port.traits.shared) {
      return Math.max(0, RESERVABLE.private * port.traits.bitrateBps - ownBps);
    }

    const peers = [...port.links.values()].filter((peer) => peer.isUp);
    const peersBps = sumBy(peers, (peer) => this.peerBps(peer, others, applicant));
    // Each hop of the flow that we can hear takes its turn on our channel too.
    const turns = 1 + peers.filter(({ peer }) => sends(applicant?.path ?? [], peer)).length;
    return Math.max(0, (RESERVABLE.shared * port.traits.bitrateBps - ownBps - peersBps) / turns);
  }

  /** What a neighbour sends. Its beacon may lag behind the flows that we share with it. */
  private peerBps(link: Link, others: readonly Flow[], applicant?: Applicant): number {
    const share = this.neighbors.get(link.peer)?.reserved.get(link) ?? 0;
    const movingBps = applicant && sends(applicant.replaces, link.peer) ? applicant.rateBps : 0;
    const through = (leg: Leg): boolean =>
      leg.link?.port === link.port && sends(leg.path, link.peer);
    const knownBps = sumBy(others, (flow) => rateBpsWhere(flow, through));
    return Math.max(share * link.port.traits.bitrateBps - movingBps, knownBps);
  }
}

function sends(path: readonly number[], node: number): boolean {
  return path.includes(node) && path.at(-1) !== node;
}

function hasRate(flow: Flow): boolean {
  return rateBpsWhere(flow, () => true) > 0;
}

/** A flow that is moving uses its old leg or its new one, never both. */
function rateBpsWhere({ liveRoute, hold }: Flow, matches: (leg: Leg) => boolean): number {
  const rateOf = (leg?: Leg): number => (leg && matches(leg) ? leg.rateBps : 0);
  return Math.max(rateOf(liveRoute), rateOf(hold));
}
