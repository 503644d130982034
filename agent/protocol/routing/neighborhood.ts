import { allows, ANY_LINK } from '../link/link-policy.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { minBy } from '../support/numbers.js';
import { includesLink } from './finder.js';
import type { PathQuery } from './finder.js';

type Graph = Map<number, Map<number, number>>;
type Constraints = Pick<
  PathQuery,
  'tail' | 'avoidNodes' | 'avoidLinks' | 'soundOnly' | 'maxHopCost'
> & {
  /** By default, the links of the best tier. */
  readonly filter?: LinkFilter;
};

const ANYWHERE: Constraints = { tail: [], avoidNodes: [], avoidLinks: [], soundOnly: false };

interface Reached {
  readonly path: readonly number[];
  readonly cost: number;
}

/**
 * Paths within the two hops that beacons describe. Asking costs no message and no time, so a
 * detour is at hand the moment that a link fails.
 */
export class Neighborhood {
  constructor(
    private readonly id: number,
    private readonly neighbors: NeighborTable,
  ) {}

  /** The cheapest way to each node in sight. */
  reach(): ReadonlyMap<number, Reached> {
    return shortestPaths(this.graph(), this.id);
  }

  /** The cheapest way onto the tail, and along it to its end. */
  find(query: Constraints): number[] | undefined {
    const { tail } = query;
    const reached = shortestPaths(this.graph(query), this.id);
    // Of the hops beyond our sight we can only suppose that they are like our own best.
    const hopCost = Math.min(...this.neighbors.near.map(({ edge }) => edge.cost));
    const options = tail.flatMap((node, index) => {
      const way = reached.get(node);
      const rest = tail.slice(index + 1);
      if (!way || rest.some((later) => way.path.includes(later))) return [];
      return [{ path: [...way.path, ...rest], cost: way.cost + hopCost * rest.length }];
    });
    // Of two equal ways, the one that rejoins later relies on less of the old path.
    return minBy(options.reverse(), ({ cost }) => cost)?.path;
  }

  /** Each node's links, with their costs. */
  graph({
    avoidNodes,
    avoidLinks,
    soundOnly,
    maxHopCost = Infinity,
    tail,
    filter = this.bestLinks,
  } = ANYWHERE): Graph {
    const leaving = this.neighbors.all.filter((peer) => peer.leaving && peer.id !== tail.at(-1));
    const excluded = new Set([...avoidNodes, ...leaving.map(({ id }) => id)]);
    const graph: Graph = new Map();
    const join = (a: number, b: number, edge: { cost: number; troubled: boolean }): void => {
      if (edge.cost === 0 || edge.cost > maxHopCost || (soundOnly && edge.troubled)) return;
      if (excluded.has(a) || excluded.has(b) || includesLink(avoidLinks, a, b)) return;
      graph.set(a, (graph.get(a) ?? new Map<number, number>()).set(b, edge.cost));
      graph.set(b, (graph.get(b) ?? new Map<number, number>()).set(a, edge.cost));
    };
    for (const neighbor of this.neighbors.up) {
      join(this.id, neighbor.id, neighbor.edgeFor(filter));
      for (const report of neighbor.reports) {
        if (report.id !== this.id && allows(filter, report.class))
          join(neighbor.id, report.id, report);
      }
    }
    return graph;
  }

  private get bestLinks(): LinkFilter {
    return { ...ANY_LINK, maxTier: this.neighbors.near[0]?.tier ?? 0 };
  }
}

/** Dijkstra's algorithm. */
function shortestPaths(graph: Graph, start: number): Map<number, Reached> {
  const settled = new Map<number, Reached>();
  const frontier = new Map<number, Reached>([[start, { path: [start], cost: 0 }]]);
  for (;;) {
    const nearest = minBy(frontier, ([, { cost }]) => cost);
    if (!nearest) return settled;
    const [node, way] = nearest;
    frontier.delete(node);
    settled.set(node, way);
    for (const [next, hopCost] of graph.get(node) ?? []) {
      const cost = way.cost + hopCost;
      if (settled.has(next) || cost >= (frontier.get(next)?.cost ?? Infinity)) continue;
      frontier.set(next, { path: [...way.path, next], cost });
    }
  }
}
