// Snapshots of a node for people and programs. They are plain data, fit for JSON.
import type { Priority } from '../../codecs/mesh/link-class.js';
import type { Fix } from '../../hal/position.js';
import type { RadioDetails } from '../../hal/radio.js';
import type { Aiming } from './aiming/aiming.js';
import type { AntennaStatus } from './aiming/antenna.js';
import type { ClusterRole } from './routing/clusters/election.js';
import type { CounterValues } from './support/counters.js';
import type { Uses } from './routing/services.js';
import { isBackground } from './dataplane/datagram.js';
import type { Path } from './signalling/path.js';
import type { Route } from './signalling/route.js';
import type { Link } from './link/link.js';
import type { RadioInterface, RadioRole } from './link/radio-interface.js';
import type { Neighbor } from './neighbors/neighbor.js';
import { thresholdsOf } from './neighbors/prediction.js';
import type { Trouble } from './neighbors/prediction.js';
import { rounded } from './support/numbers.js';
import { problemsOf } from './traffic/flow-problems.js';
import type { FlowProblem } from './traffic/flow-problems.js';
import type { FlowState } from './traffic/session.js';
import type { Sessions } from './traffic/sessions.js';

export interface RadioStatus {
  readonly name: string;
  readonly role: RadioRole;
  readonly up: boolean;
  readonly problem?: string;
  readonly bitrateKbps: number;
  /** The share of its airtime that this node's sending has reserved. */
  readonly reservedShare: number;
  /** TDR's two thresholds as they stand, if the radio tells its sensitivity. */
  readonly weakDbm?: number;
  readonly fadingDbm?: number;
  /** Nodes in reach that seem to have another key. */
  readonly keyMismatches: readonly number[];
  /** What its driver knows of the device. */
  readonly details?: RadioDetails;
  readonly antenna?: AntennaStatus;
}

/** One neighbour on one radio. */
export interface NeighborStatus {
  readonly id: number;
  readonly radio: string;
  /** The link works both ways. */
  readonly up: boolean;
  /** The chance that a frame and its answer both get through. */
  readonly quality: number;
  readonly rttMs: number;
  readonly cost: number;
  /** Where the radio tells a rate for each neighbour. */
  readonly bitrateKbps?: number;
  readonly rssiDbm?: number;
  readonly trendDbPerS?: number;
  readonly trouble?: Trouble;
  readonly head?: number;
  /** Its profile, if that is not ours. */
  readonly otherProfile?: string;
  readonly heardAgoMs: number;
}

export interface FlowStatus {
  readonly id: number;
  readonly source: number;
  readonly destination: number;
  readonly port: number;
  readonly role: 'source' | 'relay' | 'destination';
  readonly state: FlowState | 'repairing';
  readonly path: readonly number[];
  /** The way on from here if the next hop dies, when the neighbourhood has one. */
  readonly detour?: readonly number[];
  readonly radio?: string;
  /** The radio of each hop of `path`, or an empty text where this node does not know it. */
  readonly radios?: readonly string[];
  readonly askedKbps?: number;
  readonly rateKbps: number;
  readonly delayMs?: number;
  readonly queued: number;
  /** How long its oldest packet has waited here. */
  readonly queuedMs?: number;
  /** Unless it is `normal`. */
  readonly priority?: Priority;
  /** At a source that asks for two, how many it is sending. */
  readonly copies?: number;
  /** The flow whose second copies this one carries. */
  readonly copyOf?: number;
  /** Only while something is wrong with it here. */
  readonly problems?: readonly FlowProblem[];
}

export interface NodeStatus {
  readonly id: number;
  /** Only while it takes no flows to relay, for maintenance. */
  readonly drained?: boolean;
  /** Only while two nodes are known to have one id, which may be this node's. */
  readonly duplicateIds?: readonly number[];
  readonly cluster: { readonly role: ClusterRole; readonly head: number; readonly weight: number };
  readonly position?: Fix;
  readonly radios: readonly RadioStatus[];
  readonly neighbors: readonly NeighborStatus[];
  readonly flows: readonly FlowStatus[];
  readonly counters: CounterValues;
}

type Parts = Uses<
  | 'context'
  | 'links'
  | 'neighbors'
  | 'paths'
  | 'airtime'
  | 'clusters'
  | 'neighborhood'
  | 'departure'
> & { readonly aiming: Aiming; readonly sessions: Sessions };

export function describeNode(parts: Parts): NodeStatus {
  const { context, clusters, links, neighbors, paths } = parts;
  const [nowMs, duplicateIds] = [context.clock.nowMs(), links.duplicateIds.ids];
  return {
    id: context.id,
    drained: parts.departure.isDrained || undefined,
    duplicateIds: duplicateIds.length > 0 ? duplicateIds : undefined,
    cluster: { role: clusters.role, head: clusters.head, weight: clusters.weight },
    position: context.position?.fix(),
    radios: links.interfaces.map((iface) => describeRadio(parts, iface)),
    neighbors: neighbors.all
      .sort((a, b) => a.id - b.id)
      .flatMap((peer) => [...peer.links].map((link) => describeLink(peer, link, nowMs))),
    flows: paths.all
      .filter((flow) => (flow.route ?? parts.sessions.of(flow)) && !isBackground(flow))
      .map((flow) => describeFlow(parts, flow, parts.sessions.of(flow)?.state ?? 'granted')),
    counters: context.counters.snapshot(),
  };
}

function describeRadio({ airtime, aiming }: Parts, iface: RadioInterface): RadioStatus {
  const [{ floorDbm }, { weakDb, fadingDb }] = [iface, thresholdsOf(iface)];
  return {
    name: iface.name,
    role: iface.role,
    up: iface.problem === undefined,
    problem: iface.problem,
    bitrateKbps: iface.traits.bitrateBps / 1000,
    reservedShare: rounded(airtime.reservedShare(iface), 6),
    weakDbm: floorDbm && rounded(floorDbm + weakDb, 1),
    fadingDbm: floorDbm && rounded(floorDbm + fadingDb, 1),
    keyMismatches: iface.sessions.keyMismatches,
    details: iface.radio.details,
    antenna: aiming.statusOf(iface),
  };
}

function describeLink(neighbor: Neighbor, link: Link, nowMs: number): NeighborStatus {
  const trend = link.quality.signal.trend;
  const bitrateBps = link.iface.radio.bitrateBpsTo?.(link.address);
  return {
    id: neighbor.id,
    radio: link.iface.name,
    up: link.isUp,
    quality: rounded(1 - link.quality.loss(nowMs), 2),
    rttMs: rounded(link.roundTrip.smoothedMs, 1),
    cost: neighbor.cost(link),
    bitrateKbps: bitrateBps && bitrateBps / 1000,
    rssiDbm: trend && rounded(trend.levelDbm, 1),
    trendDbPerS: trend && rounded(trend.slopeDbPerS, 2),
    trouble: neighbor.trouble(link),
    head: neighbor.advertised?.head,
    otherProfile: link.iface.sessions.otherProfileOf(link.peer),
    heardAgoMs: Math.round(nowMs - link.heardAtMs),
  };
}

function describeFlow(parts: Parts, flow: Path, state: FlowState): FlowStatus {
  const { label: id, source, destination, port, role, route, demand, entry } = flow;
  const [nowMs, { head }] = [parts.context.clock.nowMs(), entry.queue];
  const copies = parts.sessions.of(flow)?.second?.copies;
  const problems = problemsOf(flow, copies, nowMs);
  return {
    id,
    source,
    destination,
    port,
    role,
    state:
      state === 'granted' && role !== 'destination' && !flow.entry.isFlowing ? 'repairing' : state,
    path: route?.path ?? [],
    detour: detourOf(parts, flow),
    radio: route?.link?.iface.name,
    radios: route && radiosOf(flow, route),
    askedKbps: demand && demand.rateBps / 1000,
    rateKbps: (route?.rateBps ?? 0) / 1000,
    delayMs: route && rounded(route.delayUs / 1000, 1),
    queued: entry.queue.length,
    queuedMs: head && Math.round(nowMs - head.queuedAtMs),
    priority: flow.treatment.priority,
    copies,
    copyOf: flow.terms?.copyOf,
    problems: problems.length > 0 ? problems : undefined,
  };
}

/** A node knows the links ahead of it, and the one by which the packets come. */
function radiosOf({ entry: { ingress } }: Path, { path, index, hops }: Route): string[] {
  return path.slice(1).map((_, at) => {
    if (at >= index) return hops[at - index]?.radio ?? '';
    return at === index - 1 && ingress && ingress.peer === path[at] ? ingress.iface.name : '';
  });
}

function detourOf({ neighborhood }: Parts, flow: Path): number[] | undefined {
  const { route, next } = flow;
  const tail = route?.path.slice(route.index + 2) ?? [];
  if (!route || !next || tail.length === 0) return undefined;
  const avoidNodes = [...route.path.slice(0, route.index), next];
  return neighborhood.find({
    tail,
    avoidNodes,
    avoidLinks: [],
    soundOnly: false,
    filter: flow.filter(),
  });
}
