import { MAX_NEIGHBORS } from '../../../../codecs/mesh/fields.js';
import { NEWS_HOP_TIMES, REPEAT_HOP_TIMES } from '../../routing/clusters/cluster-table.js';
import type { MeshMap } from '../../routing/link-state/mesh-map.js';
import type { Uses } from '../../routing/services.js';
import { Alarm } from '../../support/alarm.js';

interface Gateway {
  /** The head of the cluster next door. */
  readonly cluster: number;
  readonly active: number;
  readonly standby?: number;
}

/** EFDCB's gateway table. For each cluster next door, a head names an active and a standby member. */
export class Gateways {
  private heard: { head: number; gateways: Gateway[] } = { head: 0, gateways: [] };
  private said = { gist: '', atMs: -Infinity };
  private readonly alarm: Alarm;

  constructor(
    private readonly parts: Uses<'context' | 'links' | 'neighbors' | 'clusters'>,
    private readonly map: MeshMap,
  ) {
    const { context, links, clusters, neighbors } = parts;
    this.alarm = new Alarm(context.clock, () => this.announce());
    links.on('gateways', ({ rows }, { peer }) => {
      if (peer === clusters.head) this.heard = { head: peer, gateways: unpackGateways(rows) };
    });
    neighbors.changed.on(() => this.alarm.within(NEWS_HOP_TIMES * links.hopTimeMs));
  }

  /** Any gateway acts while its head has not said that another serves the clusters that it borders. */
  get isActive(): boolean {
    const { context, clusters, neighbors } = this.parts;
    const gateways = this.heard.head === clusters.head ? this.heard.gateways : [];
    return neighbors.up.some(({ advertised }) => {
      if (!advertised || advertised.head === clusters.head) return false;
      const { active = context.id, standby } =
        gateways.find(({ cluster }) => cluster === advertised.head) ?? {};
      return (
        active === context.id || (standby === context.id && neighbors.get(active)?.isUp === false)
      );
    });
  }

  private choose(): Gateway[] {
    const { neighbors, context, clusters } = this.parts;
    const bordering = new Map<number, Set<number>>();
    for (const member of clusters.members) {
      for (const { id, cost } of neighbors.get(member)?.reports ?? []) {
        const cluster = neighbors.get(id)?.advertised?.head ?? this.map.record(id)?.head;
        if (cost > 0 && cluster && cluster !== context.id && id !== context.id)
          bordering.set(cluster, (bordering.get(cluster) ?? new Set<number>()).add(member));
      }
    }
    return [...bordering]
      .slice(0, MAX_NEIGHBORS)
      .map(([cluster, [active = 0, standby]]) => ({ cluster, active, standby }));
  }

  private announce(): void {
    const { context, links, neighbors, clusters } = this.parts;
    const [nowMs, repeatMs] = [context.clock.nowMs(), REPEAT_HOP_TIMES * links.slowestHopTimeMs];
    this.alarm.set(repeatMs);
    if (clusters.head !== context.id || clusters.members.length === 0) return;
    const rows = this.choose().flatMap(({ cluster, active, standby = active }) => [
      cluster,
      active,
      standby,
    ]);
    if (rows.join() === this.said.gist && nowMs - this.said.atMs < repeatMs) return;
    this.said = { gist: rows.join(), atMs: nowMs };
    neighbors.broadcast({ type: 'gateways', rows });
  }
}

function unpackGateways(rows: readonly number[]): Gateway[] {
  return Array.from({ length: Math.floor(rows.length / 3) }, (_, at) => {
    const [cluster = 0, active = 0, standby] = rows.slice(3 * at, 3 * at + 3);
    return { cluster, active, standby: standby === active ? undefined : standby };
  });
}
