import { MAX_PATH_NODES, MAX_U16 } from '../../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../../codecs/sequence.js';
import { hopDelayUs } from '../../signalling/hop-delay.js';
import type { Uses } from '../services.js';
import { filterIn, withMaxTier } from '../../link/link-policy.js';
import type { Link } from '../../link/link.js';
import type { RadioInterface } from '../../link/radio-interface.js';
import type { Neighbor } from '../../neighbors/neighbor.js';
import { HOP_COST } from '../../neighbors/metric.js';
import { straightened } from '../shortcut.js';
import { Recent } from '../../support/recent.js';
import { includesLink, toPairs } from '../finder.js';
import { hasRoom } from './room.js';
import { steer } from './steering.js';

/** A search is remembered while copies may still cross slow radios, within a bound on memory. */
const SEEN_SEARCHES = 4096;
const SEEN_MS = 120_000;
/** Whoever would hear us has very likely heard one of this many others. */
const ENOUGH_COPIES = 3;
/** A turn is short, so even the poorest hop delays a search by only about one hop time. */
const MAX_RELUCTANCE = 8;
const TURNS_PER_HOP_TIME = 8;
/** Neighbours hear a search together, so they spread their copies over most of a hop time. */
const PLAIN_JITTER_TURNS = 6;
/** A radio is slow if a search of about this size takes so long that the turns no longer keep copies apart. */
const TYPICAL_SEARCH_BYTES = 50;
const SLOW_FRAME_MS = 10;
/** Spreading over more rivals would slow every hop, and in a crowd some copy gets through anyway. */
const MAX_RIVALS = 4;
/** Only the last few searches, from about one handshake ago, can be what a stranger had to drop. */
const REMEMBERED_FOR_STRANGERS = 4;
const HANDSHAKE_HOP_TIMES = 40;

/** How a profile's searches spread. */
export interface Flooding {
  /** Nodes pass on the cheapest copy. Otherwise they pass on the first. */
  readonly weighsLinks: boolean;
  /** In a flow's first search, a node that carries a flow to the target answers in its place. */
  readonly relaysAnswer: boolean;
  /** Every search keeps to its flow's rate and bound on delay. Otherwise only one after a refusal does. */
  readonly checksBounds: boolean;
  timeoutHopTimes(hopLimit?: number): number;
}

type Search = MessageOf<'search'>;

/** `best` is kept only while we wait to pass it on. */
interface Sighting {
  best?: Search;
  copies: number;
}

type Parts = Uses<
  'context' | 'links' | 'neighbors' | 'clusters' | 'airtime' | 'paths' | 'sourceRouting'
>;

/** Every node's part in a search: to add itself and pass the search on, or to answer it. */
export class SearchRelay {
  private readonly seen: Recent<number, Sighting>;
  private lastSpread: { search: Search; atMs: number }[] = [];

  constructor(
    private readonly parts: Parts,
    private readonly flooding: Flooding,
  ) {
    this.seen = new Recent(parts.context.clock, SEEN_SEARCHES, SEEN_MS);
    parts.links.on('search', (search, link) =>
      this.receive(withMaxTier(search, link.peerClass), link),
    );
  }

  spread(search: Search): void {
    const { neighbors, context, links } = this.parts;
    const filter = filterIn(search);
    const sent = { ...search, ...links.fieldsOf(filter) };
    if (search.toward) {
      const willDo = (peer: Neighbor): boolean =>
        mayExtend(search, [peer.id]) && !!this.costOfLink(search, peer);
      const chosen = steer(search, neighbors.up, context.clock.nowMs(), willDo);
      for (const { id } of chosen) neighbors.send(id, sent);
      context.counters.searches += chosen.length;
      return;
    }
    context.counters.searches++;
    neighbors.flood(sent, filter);
    const entry = { search: sent, atMs: context.clock.nowMs() };
    this.lastSpread = [entry, ...this.lastSpread].slice(0, REMEMBERED_FOR_STRANGERS);
  }

  /** Without beacons, a stranger had to drop our search unread, and may have challenged us because of it. */
  introduced(link: Link): void {
    if (!link.iface.isBare) return;
    const sinceMs = this.parts.context.clock.nowMs() - HANDSHAKE_HOP_TIMES * link.iface.hopTimeMs;
    for (const { search, atMs } of this.lastSpread) {
      const copies = this.seen.get(keyOf(search))?.copies ?? 0;
      const isNeeded = copies < ENOUGH_COPIES || search.target === link.peer;
      if (isNeeded && atMs > sinceMs && !search.path.includes(link.peer)) link.send(search);
    }
  }

  private receive(search: Search, link: Link): void {
    const { clock, id } = this.parts.context;
    const key = keyOf(search);
    const earlier = this.seen.get(key);
    if (earlier) earlier.copies++;
    if (earlier && !(earlier.best && this.flooding.weighsLinks)) return;
    const hopCost = this.costOfHop(search, link.peer);
    if (hopCost === undefined) return;

    const cost = Math.min(MAX_U16, search.cost + hopCost);
    const sender = this.parts.neighbors.get(link.peer);
    const delayLeftUs =
      search.delayLeftUs && sender && search.delayLeftUs - delayUsTo(sender, search);
    const copy = { ...search, path: [...search.path, id], cost, delayLeftUs };
    if (earlier?.best) {
      if (cost < earlier.best.cost) earlier.best = copy;
      return;
    }
    const entry: Sighting = { best: copy, copies: 1 };
    this.seen.set(key, entry);
    const turns = this.turnsToWait(search.target === id, hopCost);
    const waitMs = (turns * link.iface.hopTimeMs) / TURNS_PER_HOP_TIME;
    clock.after(
      waitMs + (search.target === id || search.toward ? 0 : this.spreadMs(link.iface)),
      () => {
        if (entry.best) this.passOn(entry.best, entry.copies);
        entry.best = undefined;
      },
    );
  }

  /** Slow radios sense each other late or not at all, so copies sent at about one time would collide. */
  private spreadMs(iface: RadioInterface): number {
    const frameMs = iface.broadcastMs(TYPICAL_SEARCH_BYTES);
    if (!iface.traits.shared || frameMs < SLOW_FRAME_MS) return 0;
    const rivals = Math.min(MAX_RIVALS, iface.links.size - 1);
    return 2 * rivals * frameMs * this.parts.context.random.fraction();
  }

  private turnsToWait(isTarget: boolean, hopCost: number): number {
    const chance = this.parts.context.random.fraction();
    if (!this.flooding.weighsLinks) return isTarget ? 0 : PLAIN_JITTER_TURNS * chance;
    // Waiting longer after a poor hop lets the copies that came a better way get ahead.
    return Math.min(MAX_RELUCTANCE, hopCost / HOP_COST) + (isTarget ? 2 : chance);
  }

  /** Undefined if a path through the sender and this node will not do. */
  private costOfHop(search: Search, sender: number): number | undefined {
    const { context, neighbors } = this.parts;
    const { path, target } = search;
    const neighbor = neighbors.get(sender);
    const fits = path.at(-1) === sender && path.length < MAX_PATH_NODES;
    if (!neighbor?.isUp || !fits || !mayExtend(search, [context.id])) return undefined;
    if (context.leaving && target !== context.id) return undefined;
    return this.costOfLink(search, neighbor);
  }

  private costOfLink(search: Search, neighbor: Neighbor): number | undefined {
    const { soundOnly, strongOnly, delayLeftUs = Infinity } = search;
    const filter = filterIn(search);
    if (!neighbor.upLinks.some((link) => link.suits(filter))) return undefined;
    if (!hasRoom(this.parts, search, neighbor, filter) || delayUsTo(neighbor, search) > delayLeftUs)
      return undefined;
    if (strongOnly && neighbor.upLinks.every((link) => neighbor.predict(link).weakness > 0))
      return undefined;
    if (search.maxHopCost && neighbor.edgeFor(filter).cost > search.maxHopCost) return undefined;
    if (!soundOnly && !this.flooding.weighsLinks) return HOP_COST;
    const { cost, troubled } = neighbor.edgeFor(filter);
    return troubled && (soundOnly ?? strongOnly) ? undefined : cost;
  }

  private passOn(search: Search, copies: number): void {
    const { context, clusters, neighbors, sourceRouting } = this.parts;
    const { id, path, target, backboneOnly, hopLimit = Infinity } = search;
    const onward = target === context.id ? [] : this.knownWayOn(search);
    if (onward) {
      const way = this.straightened(search);
      return sourceRouting.send(way.toReversed(), { type: 'found', id, path: [...way, ...onward] });
    }
    if (path.length > hopLimit) return;
    if (backboneOnly && copies >= ENOUGH_COPIES) return;
    if (backboneOnly && (clusters.role === 'member' || !neighbors.reachBeyond(path.at(-2) ?? 0)))
      return;
    this.spread({ ...search, path: this.straightened(search) });
  }

  /** The backbone winds. Cutting its corners now spares the flow a change of path afterwards. */
  private straightened(search: Search): number[] {
    const { path, backboneOnly, avoidNodes = [], avoidLinks = [], rateBps } = search;
    if (!backboneOnly || rateBps) return path;
    return straightened(this.parts, path, [...avoidNodes, ...avoidLinks, search.target]);
  }

  /** The rest of the path of a flow that is getting through to the target now. */
  private knownWayOn(search: Search): readonly number[] | undefined {
    if (!search.anyAnswer || (search.rateBps ?? search.delayLeftUs)) return undefined;
    return this.parts.paths.all
      .filter((flow) => flow.destination === search.target && flow.entry.isFlowing && flow.isInUse)
      .map(({ route }) => route?.path.slice(route.index + 1) ?? [])
      .find(
        (onward) =>
          mayExtend(search, onward) && search.path.length + onward.length <= MAX_PATH_NODES,
      );
  }
}

function delayUsTo(neighbor: Neighbor, search: Search): number {
  const [link] = neighbor.linksFor(filterIn(search));
  return link ? hopDelayUs(link) : 0;
}

function keyOf({ path, id }: Search): number {
  return (path[0] ?? 0) * MODULUS_16 + id;
}

/** True unless these nodes, put after the search's path, make a loop or break its conditions. */
function mayExtend(
  { path, avoidNodes = [], avoidLinks }: Search,
  nodes: readonly number[],
): boolean {
  const badLinks = toPairs(avoidLinks);
  return nodes.every(
    (node, at) =>
      !path.includes(node) &&
      !avoidNodes.includes(node) &&
      !includesLink(badLinks, nodes[at - 1] ?? path.at(-1) ?? 0, node),
  );
}
