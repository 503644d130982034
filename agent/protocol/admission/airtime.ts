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
  readonly replacesBps: number;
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

  /** The highest rate that we could promise to send on this link. */
  spareBps(link: Link, applicant?: Applicant): number {
    const { port } = link;
    const linkBps = RESERVABLE.private * Math.min(port.usableBps, link.windowBps);
    const spareBps = linkBps - this.ownBps((leg) => leg.link === link, applicant);
    return Math.max(0, Math.min(spareBps, this.channelSpareBps(port, 1, applicant)));
  }

  /** The same for receiving, where senders that cannot hear each other meet. */
  spareInBps(link: Link, applicant: Applicant): number {
    return Math.max(0, this.channelSpareBps(link.port, 0, applicant));
  }

  private channelSpareBps(port: Port, ownTurns: number, applicant?: Applicant): number {
    if (!port.traits.shared) return Infinity;
    const peers = [...port.links.values()].filter((peer) => peer.isUp);
    const ownBps = this.ownBps((leg) => leg.link?.port === port, applicant);
    const peersBps = sumBy(peers, (peer) => this.peerBps(peer, applicant));
    // Each hop of the flow that we can hear takes its turn on our channel too.
    const turns = ownTurns + peers.filter(({ peer }) => sends(applicant?.path ?? [], peer)).length;
    return (RESERVABLE.shared * port.usableBps - ownBps - peersBps) / turns;
  }

  /** What the other flows here have reserved on the legs that match. */
  private ownBps(matches: (leg: Leg) => boolean, applicant?: Applicant): number {
    return sumBy(this.flows.all, (flow) =>
      flow === applicant?.flow ? 0 : rateBpsWhere(flow, matches),
    );
  }

  /** What a neighbour sends. Its beacon may lag behind the flows that we share with it. */
  private peerBps(link: Link, applicant?: Applicant): number {
    const { port, peer } = link;
    const share = this.neighbors.get(peer)?.reserved.get(link) ?? 0;
    const movingBps = applicant && sends(applicant.replaces, peer) ? applicant.replacesBps : 0;
    const through = (leg: Leg): boolean =>
      (leg.link?.port === port || leg.inlet?.port === port) && sends(leg.path, peer);
    return Math.max(share * port.traits.bitrateBps - movingBps, this.ownBps(through, applicant));
  }
}

function sends(path: readonly number[], node: number): boolean {
  return path.includes(node) && path.at(-1) !== node;
}

/** A flow that is moving uses its old leg or its new one, never both. */
function rateBpsWhere({ liveRoute, hold }: Flow, matches: (leg: Leg) => boolean): number {
  const rateOf = (leg?: Leg): number => (leg?.rateBps && matches(leg) ? leg.rateBps : 0);
  return Math.max(rateOf(liveRoute), rateOf(hold));
}
