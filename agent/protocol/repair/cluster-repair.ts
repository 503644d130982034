import { MAX_PATH_NODES } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Clusters } from '../clustering/clusters.js';
import type { Context } from '../context.js';
import type { Courier } from '../discovery/courier.js';
import { toPairs } from '../discovery/finder.js';
import type { Finder, PathQuery } from '../discovery/finder.js';
import type { Neighborhood } from '../discovery/neighborhood.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';

const MAX_ASKED = 3;
const TIMEOUT_HOP_TIMES = 6;

/**
 * Has a cluster head place a broken flow again. From its members' beacons a head knows every link
 * in and out of its cluster, and so sees ways round that the node at the break cannot.
 */
export class ClusterRepair {
  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly clusters: Clusters,
    private readonly neighborhood: Neighborhood,
    private readonly courier: Courier,
  ) {
    courier.arrived.on((message, routeBack) => {
      if (message.type === 'place') this.place(message, routeBack);
    });
  }

  readonly ask: Finder = (query, answer) => {
    const routes = this.routesToHeads(query);
    let awaited = routes.length;
    if (awaited === 0) return answer();
    const settle = (path?: readonly number[]): void => {
      if (awaited === 0) return;
      awaited = 0;
      answer(path);
    };
    this.context.clock.after(TIMEOUT_HOP_TIMES * this.links.hopTimeMs, settle);
    for (const route of routes) {
      const id = this.courier.expect((path) => {
        if (path.length > 0) settle(path);
        else if (awaited > 1) awaited--;
        else settle();
      });
      const [tail, avoidNodes] = [[...query.tail], [...query.avoidNodes]];
      const avoidLinks = query.avoidLinks.flat();
      this.courier.send(route, { type: 'place', id, tail, avoidNodes, avoidLinks });
    }
  };

  /**
   * The failed node's head, ours, and others in reach. The heaviest neighbours, who would succeed
   * them, make up the number, because the failed node may have been the head.
   */
  private routesToHeads(query: PathQuery): number[][] {
    const { candidates } = this.clusters;
    const suspectsHead = query.suspect && this.neighbors.get(query.suspect)?.advertised?.head;
    const heads = new Set([
      ...(suspectsHead ? [suspectsHead] : []),
      this.clusters.head,
      ...candidates.filter(({ id, head }) => id === head).map(({ id }) => id),
      ...candidates.map(({ id }) => id),
    ]);
    heads.delete(this.context.id);
    const routes: number[][] = [];
    for (const head of heads) {
      const route = this.neighborhood.find({ ...query, tail: [head] });
      if (route && routes.push(route) === MAX_ASKED) break;
    }
    return routes;
  }

  private place(request: MessageOf<'place'>, routeBack: number[]): void {
    const { id, tail, avoidNodes } = request;
    const query = { tail, avoidNodes, avoidLinks: toPairs(request.avoidLinks), soundOnly: false };
    const path = this.neighborhood.find(query, routeBack.at(-1)) ?? [];
    this.courier.send(routeBack, {
      type: 'found',
      id,
      path: path.length > MAX_PATH_NODES ? [] : path,
    });
  }
}
