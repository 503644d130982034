import { MAX_NEIGHBORS, MAX_PATH_NODES } from '../../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../../codecs/mesh/messages.js';
import { withoutLoops } from '../finder.js';
import type { Uses } from '../services.js';
import { Recent } from '../../support/recent.js';
import type { Hierarchy } from './hierarchy.js';

/** The most senior heads learn of every node, so this bounds their memory, and the mesh that they can serve. */
const MAX_LOCATIONS = 8192;
/** This is twice the heads that a beacon can name, which leaves room for those that come and go. */
const MAX_KEEPERS = 64;
/** Changes are told as they happen, so repeats can be rare. A location outlives a lost one. */
const PERIOD_HOP_TIMES = 10_000;
const LIFETIME_PERIODS = 2.5;
/** A far head needs word of a move less urgently, and it costs more: this long for each hop. */
const GAP_HOP_TIMES = 400;
/** A new head, or one that is new to us, may be gone again at once. */
const SETTLE_HOP_TIMES = 200;
/** A head with no members soon joins another, as a rule. */
const LONE_SETTLE_HOP_TIMES = 2500;

/** What one keeper has heard from us. */
interface Told {
  readonly atMs: number;
  readonly nodes?: readonly number[];
  readonly via?: number;
}

type Parts = Uses<'context' | 'links' | 'neighbors' | 'clusters'>;

/**
 * Where nodes are. A cluster's head tells its keepers which nodes are around it, and the way that
 * the word takes is the way back. It does so when that changes, and periodically. A search that
 * reaches a head leaves its origin's location too.
 */
export class Locations {
  private readonly known: Recent<number, readonly number[]>;
  private readonly told: Recent<number, Told>;
  private readonly periodMs: number;
  private headSinceMs: number;

  constructor(
    private readonly parts: Parts,
    private readonly hierarchy: Hierarchy,
  ) {
    const { context, links, clusters } = parts;
    this.periodMs = hierarchy.thrift * PERIOD_HOP_TIMES * links.slowestHopTimeMs;
    hierarchy.quorum.periodS = this.periodMs / 1000;
    this.known = new Recent(context.clock, MAX_LOCATIONS, LIFETIME_PERIODS * this.periodMs);
    this.told = new Recent(context.clock, MAX_KEEPERS, 2 * this.periodMs);
    this.headSinceMs = context.clock.nowMs();
    clusters.changed.on(() => {
      const isHead = clusters.head === context.id;
      this.headSinceMs = isHead ? Math.min(this.headSinceMs, context.clock.nowMs()) : Infinity;
    });
    hierarchy.reviewed.on(() => this.review());
    links.on('roster', (roster) => this.receive(roster));
  }

  /** The nodes that lay on the way to it, ending with itself. */
  leadTo(node: number): number[] | undefined {
    const way = this.known.get(node);
    return way && withoutLoops([...way, node]);
  }

  /** `path` has led here from next to these nodes. */
  note(nodes: readonly number[], path: readonly number[]): void {
    const way = path.toReversed().slice(0, MAX_PATH_NODES - 1);
    for (const node of nodes) this.known.set(node, way);
  }

  private review(): void {
    const { context, links, clusters } = this.parts;
    const nowMs = context.clock.nowMs();
    if (clusters.head !== context.id) return;
    const { members } = clusters;
    const settleHopTimes = members.length > 0 ? SETTLE_HOP_TIMES : LONE_SETTLE_HOP_TIMES;
    if (nowMs - this.headSinceMs < settleHopTimes * links.slowestHopTimeMs) return;
    // One that comes back from the dead has forgotten.
    for (const id of this.told.keys()) if (!this.hierarchy.isAlive(id)) this.told.delete(id);
    // One that is next to us sees our members in our beacons.
    for (const { id, hops } of this.hierarchy.keepers.filter((head) => head.hops > 1)) {
      const told = this.told.get(id);
      if (!told) this.told.set(id, { atMs: nowMs });
      else if (nowMs - told.atMs >= this.gapMs(told, hops, members)) this.tell(id);
    }
  }

  private gapMs({ nodes, via = 0 }: Told, hops: number, members: readonly number[]): number {
    const { links, neighbors } = this.parts;
    if (!nodes) return SETTLE_HOP_TIMES * links.slowestHopTimeMs;
    const hasMoved = !neighbors.get(via)?.isUp || members.some((id) => !nodes.includes(id));
    return Math.min(
      this.periodMs,
      hasMoved ? hops * GAP_HOP_TIMES * links.slowestHopTimeMs : Infinity,
    );
  }

  private tell(head: number): void {
    const { context, neighbors } = this.parts;
    const nodes = neighbors.near.slice(0, MAX_NEIGHBORS).map(({ id }) => id);
    const via = this.passOn({ type: 'roster', head, path: [context.id], nodes });
    this.told.set(head, { atMs: context.clock.nowMs(), nodes, via });
    if (head === this.hierarchy.elders[0]?.id) this.hierarchy.quorum.noteUpdate();
  }

  private receive(roster: MessageOf<'roster'>): void {
    const { id, counters } = this.parts.context;
    const { head, path, nodes } = roster;
    if (head === id) this.note([...nodes, ...path.slice(0, 1)], path);
    else if (path.length >= MAX_PATH_NODES || path.includes(id)) counters.drop('hopLimit');
    else this.passOn({ ...roster, path: [...path, id] });
  }

  private passOn(roster: MessageOf<'roster'>): number | undefined {
    const next = this.hierarchy.nextHop(roster.head, (node) => !roster.path.includes(node));
    this.parts.neighbors.send(next, roster);
    return next;
  }
}
