import { MAX_PATH_NODES } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { Engine } from '../engine.js';
import type { Link } from '../link/link.js';
import { HOP_COST } from '../neighbors/outlook.js';
import { Recent } from '../support/recent.js';
import type { Courier } from './courier.js';
import { includesLink, toPairs } from './finder.js';
import type { Flooding } from './search.js';

const SEEN_SEARCHES = 4096;
const SEEN_MS = 120_000;
const MAX_COST = 0xffff;
const MAX_RELUCTANCE = 8;
const TURNS_PER_HOP_TIME = 8;
const PLAIN_JITTER_TURNS = 6;
const REMEMBERED_FOR_STRANGERS = 4;
const HANDSHAKE_HOP_TIMES = 40;

type Search = MessageOf<'search'>;
type Parts = Pick<Engine, 'context' | 'links' | 'neighbors' | 'clusters' | 'airtime' | 'flows'>;

/** Every node's part in a search: to add itself and pass the search on, or to answer it. */
export class SearchRelay {
  /** The best copy of each search, while we wait to pass it on. Afterwards, only the key. */
  private readonly seen: Recent<number, { best?: Search }>;
  private lastSpread: { search: Search; atMs: number }[] = [];

  constructor(
    private readonly parts: Parts,
    private readonly flooding: Flooding,
    private readonly courier: Courier,
  ) {
    this.seen = new Recent(parts.context.clock, SEEN_SEARCHES, SEEN_MS);
    parts.links.on('search', (search, link) => this.receive(search, link));
    parts.links.introduced.on((link) => this.repeatFor(link));
  }

  spread(search: Search): void {
    const { neighbors, context } = this.parts;
    neighbors.broadcast(search, 'routing', this.flooding.weighsLinks);
    const entry = { search, atMs: context.clock.nowMs() };
    this.lastSpread = [entry, ...this.lastSpread].slice(0, REMEMBERED_FOR_STRANGERS);
  }

  /** A stranger had to drop our search unread, and may have challenged us because of it. */
  private repeatFor(link: Link): void {
    const sinceMs = this.parts.context.clock.nowMs() - HANDSHAKE_HOP_TIMES * link.port.hopTimeMs;
    for (const { search, atMs } of this.lastSpread) {
      if (atMs > sinceMs && !search.path.includes(link.peer)) link.send(search);
    }
  }

  private receive(search: Search, link: Link): void {
    const { clock, id } = this.parts.context;
    const key = (search.path[0] ?? 0) * MODULUS_16 + search.id;
    const earlier = this.seen.get(key);
    if (earlier && !(earlier.best && this.flooding.weighsLinks)) return;
    const hopCost = this.costOfHop(search, link.peer);
    if (hopCost === undefined) return;

    const cost = Math.min(MAX_COST, search.cost + hopCost);
    const copy = { ...search, path: [...search.path, id], cost };
    if (earlier?.best) {
      if (cost < earlier.best.cost) earlier.best = copy;
      return;
    }
    const entry: { best?: Search } = { best: copy };
    this.seen.set(key, entry);
    const turns = this.turnsToWait(search.target === id, hopCost);
    clock.after((turns * link.port.hopTimeMs) / TURNS_PER_HOP_TIME, () => {
      if (entry.best) this.passOn(entry.best);
      entry.best = undefined;
    });
  }

  private turnsToWait(isTarget: boolean, hopCost: number): number {
    const chance = this.parts.context.random.fraction();
    if (!this.flooding.weighsLinks) return isTarget ? 0 : PLAIN_JITTER_TURNS * chance;
    // Waiting longer after a poor hop lets the copies that came a better way get ahead.
    return Math.min(MAX_RELUCTANCE, hopCost / HOP_COST) + (isTarget ? 2 : chance);
  }

  /** Undefined if a path through the sender and this node will not do. */
  private costOfHop(search: Search, sender: number): number | undefined {
    const { context, neighbors, airtime } = this.parts;
    const { path, target, rateBps } = search;
    const neighbor = neighbors.get(sender);
    const fits = path.at(-1) === sender && path.length < MAX_PATH_NODES;
    if (!neighbor?.isUp || !fits || !mayExtend(search, [context.id])) return undefined;
    if (context.leaving && target !== context.id) return undefined;
    if (rateBps && neighbor.upLinks.every((link) => airtime.spareBps(link) < rateBps))
      return undefined;
    if (!this.flooding.weighsLinks) return HOP_COST;
    const { cost, troubled } = neighbor.edge;
    return troubled && search.soundOnly ? undefined : cost;
  }

  private passOn(search: Search): void {
    const { context, clusters, neighbors } = this.parts;
    const { id, path, target, backboneOnly, hopLimit = Infinity } = search;
    const onward = target === context.id ? [] : this.knownWayOn(search);
    if (onward)
      return this.courier.send(path.toReversed(), {
        type: 'found',
        id,
        path: [...path, ...onward],
      });
    if (path.length > hopLimit) return;
    if (backboneOnly && (clusters.role === 'member' || !neighbors.reachBeyond(path.at(-2) ?? 0)))
      return;
    this.spread(search);
  }

  /** The rest of the path of a flow that is getting through to the target now. */
  private knownWayOn(search: Search): readonly number[] | undefined {
    if (!search.anyAnswer || search.rateBps) return undefined;
    const nowMs = this.parts.context.clock.nowMs();
    return this.parts.flows.all
      .filter((flow) => flow.destination === search.target && flow.outlet && flow.isActive(nowMs))
      .map(({ route }) => route?.path.slice(route.index + 1) ?? [])
      .find(
        (onward) =>
          mayExtend(search, onward) && search.path.length + onward.length <= MAX_PATH_NODES,
      );
  }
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
