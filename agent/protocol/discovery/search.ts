import { MAX_PATH_NODES } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { Airtime } from '../admission/airtime.js';
import type { Clusters } from '../clustering/clusters.js';
import type { Context } from '../context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { HOP_COST } from '../neighbors/outlook.js';
import { Recent } from '../support/recent.js';
import type { Courier } from './courier.js';
import { includesLink, toPairs } from './finder.js';
import type { Finder, PathQuery } from './finder.js';

const SEEN_SEARCHES = 4096;
const SEEN_MS = 120_000;
const TIMEOUT_HOP_TIMES = 24;
const LATE_ANSWERS = 256;
const LATE_ANSWER_MS = 10_000;
const MAX_COST = 0xffff;
const MAX_RELUCTANCE = 8;

type SearchMessage = MessageOf<'search'>;

/** Finds a path by asking the network: along the cluster backbone, or with a flood. */
export class Search {
  /** The cheapest copy of each search, while we wait to pass it on. Afterwards, only the key. */
  private readonly seen: Recent<number, { best?: SearchMessage }>;
  /** A far, slow link can delay an answer past its timeout. The next search then uses it. */
  private readonly lateAnswers: Recent<number, readonly number[]>;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly clusters: Clusters,
    private readonly airtime: Airtime,
    private readonly courier: Courier,
  ) {
    this.seen = new Recent(context.clock, SEEN_SEARCHES, SEEN_MS);
    this.lateAnswers = new Recent(context.clock, LATE_ANSWERS, LATE_ANSWER_MS);
    links.on('search', (search, link) => this.receive(search, link));
  }

  readonly backbone: Finder = (query, answer) => this.start(query, true, answer);
  readonly flood: Finder = (query, answer) => this.start(query, false, answer);

  private start(query: PathQuery, backboneOnly: boolean, answer: Parameters<Finder>[1]): void {
    const target = query.tail.at(-1) ?? 0;
    const late = this.lateAnswers.get(target);
    this.lateAnswers.delete(target);
    if (late || this.neighbors.up.length === 0) return answer(late);

    let waiting = true;
    const settle = (path?: readonly number[]): void => {
      if (!waiting) return path && this.lateAnswers.set(target, path);
      waiting = false;
      answer(path);
    };
    this.context.clock.after(TIMEOUT_HOP_TIMES * this.links.hopTimeMs, settle);
    const id = this.courier.expect(settle);
    const { avoidNodes, avoidLinks, soundOnly, rateBps } = query;
    const search: SearchMessage = {
      type: 'search',
      id,
      target,
      path: [this.context.id],
      cost: 0,
      backboneOnly,
      soundOnly: soundOnly || undefined,
      rateBps: rateBps || undefined,
      avoidNodes: avoidNodes.length > 0 ? [...avoidNodes] : undefined,
      avoidLinks: avoidLinks.length > 0 ? avoidLinks.flat() : undefined,
    };
    this.neighbors.broadcast(search, 'routing');
  }

  private receive(search: SearchMessage, link: Link): void {
    const { clock, random, id } = this.context;
    const key = (search.path[0] ?? 0) * MODULUS_16 + search.id;
    const earlier = this.seen.get(key);
    if (earlier && !earlier.best) return;
    const hopCost = this.costOfHop(search, link.peer);
    if (hopCost === undefined) return;

    const cost = Math.min(MAX_COST, search.cost + hopCost);
    const copy = { ...search, path: [...search.path, id], cost };
    if (earlier?.best) {
      if (cost < earlier.best.cost) earlier.best = copy;
      return;
    }
    const entry: { best?: SearchMessage } = { best: copy };
    this.seen.set(key, entry);
    // Waiting longer after a poor hop lets the copies that came a better way get ahead.
    const reluctance = Math.min(MAX_RELUCTANCE, hopCost / HOP_COST);
    const turns = search.target === id ? 2 + reluctance : reluctance + random.fraction();
    clock.after((turns * link.port.hopTimeMs) / 8, () => {
      if (entry.best) this.passOn(entry.best);
      entry.best = undefined;
    });
  }

  /** Undefined if a path through the sender and this node will not do. */
  private costOfHop(search: SearchMessage, sender: number): number | undefined {
    const { id, leaving } = this.context;
    const { path, target, rateBps } = search;
    const neighbor = this.neighbors.get(sender);
    if (!neighbor?.isUp || path.at(-1) !== sender || path.length >= MAX_PATH_NODES)
      return undefined;
    if (path.includes(id) || search.avoidNodes?.includes(id)) return undefined;
    if (leaving && target !== id) return undefined;
    if (includesLink(toPairs(search.avoidLinks), sender, id)) return undefined;
    if (rateBps && neighbor.upLinks.every((link) => this.airtime.spareBps(link) < rateBps)) {
      return undefined;
    }
    const { cost, troubled } = neighbor.edge;
    return troubled && search.soundOnly ? undefined : cost;
  }

  private passOn(search: SearchMessage): void {
    const { id, path, target, backboneOnly } = search;
    if (target === this.context.id) {
      return this.courier.send(path.toReversed(), { type: 'found', id, path });
    }
    const onBackbone = (): boolean =>
      this.clusters.role !== 'member' && this.neighbors.reachBeyond(path.at(-2) ?? 0);
    if (!backboneOnly || onBackbone()) this.neighbors.broadcast(search, 'routing');
  }
}
