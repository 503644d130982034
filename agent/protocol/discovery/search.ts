import { MAX_PATH_NODES } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Context } from '../context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { minBy } from '../support/numbers.js';
import { Recent } from '../support/recent.js';
import type { Courier } from './courier.js';
import type { Finder, PathQuery } from './finder.js';
import type { SearchRelay } from './search-relay.js';

const LATE_ANSWERS = 256;
const LATE_ANSWER_MS = 10_000;
const RING_MARGIN_HOPS = 2;
const GATHER_HOP_TIMES = 6;
const MAX_ANSWERS = 32;

type Scope = Pick<MessageOf<'search'>, 'backboneOnly' | 'hopLimit'>;

/** How a profile's searches spread. */
export interface Flooding {
  /** Nodes pass on the cheapest copy, and repeat it on a lossy radio. Otherwise the first, once. */
  readonly weighsLinks: boolean;
  /** In a flow's first search, a node that carries a flow to the target answers in its place. */
  readonly relaysAnswer: boolean;
  timeoutHopTimes(hopLimit?: number): number;
}

/** Finds a path by asking the network: along the cluster backbone, nearby, or everywhere. */
export class Search {
  /** A far, slow link can delay an answer past its timeout. The next search then uses it. */
  private readonly lateAnswers: Recent<number, readonly number[]>;

  constructor(
    private readonly context: Context,
    private readonly flooding: Flooding,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly courier: Courier,
    private readonly relay: SearchRelay,
  ) {
    this.lateAnswers = new Recent(context.clock, LATE_ANSWERS, LATE_ANSWER_MS);
  }

  readonly backbone: Finder = (query, answer) => this.start(query, { backboneOnly: true }, answer);
  readonly flood: Finder = (query, answer) => this.start(query, { backboneOnly: false }, answer);

  readonly ring: Finder = (query, answer) => {
    if (query.former.length === 0) return answer();
    const hopLimit = Math.min(MAX_PATH_NODES, query.former.length + RING_MARGIN_HOPS);
    this.start(query, { backboneOnly: false, hopLimit }, answer);
  };

  private start(query: PathQuery, scope: Scope, answer: Parameters<Finder>[1]): void {
    const target = query.tail.at(-1) ?? 0;
    const late = this.lateAnswers.get(target);
    this.lateAnswers.delete(target);
    if (late || this.neighbors.isAlone) return answer(late);

    // After a break, what others know may lead over the same link. AODV rules that out likewise,
    // by asking for a newer sequence number than any of them has.
    const anyAnswer = this.flooding.relaysAnswer && query.former.length === 0;
    const timeoutMs = this.flooding.timeoutHopTimes(scope.hopLimit) * this.links.hopTimeMs;
    const gatherMs = anyAnswer ? GATHER_HOP_TIMES * this.links.hopTimeMs : 0;
    const { avoidNodes, avoidLinks, soundOnly, rateBps } = query;
    this.relay.spread({
      type: 'search',
      id: this.courier.expect(this.collect(target, timeoutMs, gatherMs, answer)),
      target,
      path: [this.context.id],
      cost: 0,
      ...scope,
      soundOnly: soundOnly || undefined,
      rateBps: rateBps || undefined,
      avoidNodes: avoidNodes.length > 0 ? [...avoidNodes] : undefined,
      avoidLinks: avoidLinks.length > 0 ? avoidLinks.flat() : undefined,
      anyAnswer: anyAnswer || undefined,
    });
  }

  /** Answers with the shortest of the paths that come within `gatherMs` of the first. */
  private collect(
    target: number,
    timeoutMs: number,
    gatherMs: number,
    answer: Parameters<Finder>[1],
  ): (path: readonly number[]) => void {
    const { clock } = this.context;
    const paths: (readonly number[])[] = [];
    let isOver = false;
    const finish = (): void => {
      if (!isOver) answer(minBy(paths, (path) => path.length));
      isOver = true;
    };
    clock.after(timeoutMs, finish);
    return (path) => {
      if (isOver && paths.length === 0) this.lateAnswers.set(target, path);
      else if (!isOver && paths.length < MAX_ANSWERS && paths.push(path) === 1)
        clock.after(gatherMs, finish);
    };
  }
}
