import { MAX_HEADS } from '../../../../codecs/mesh/beacon-fields.js';
import type { HeadReport } from '../../../../codecs/mesh/beacon-fields.js';
import { MAX_PATH_NODES } from '../../../../codecs/mesh/fields.js';
import type { Uses } from '../services.js';
import type { Neighbor } from '../../neighbors/neighbor.js';
import { cleanCost } from '../../neighbors/metric.js';
import { Alarm } from '../../support/alarm.js';
import { minBy, randomBelow } from '../../support/numbers.js';
import { Signal } from '../../support/signal.js';
import { isAhead, Pulses, SEQ_MODULUS } from './pulses.js';
import { Quorum } from './quorum.js';

/** News gathers for this long, so that one review does for many beacons. */
const REVIEW_MS = 500;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** From 0 to 1, and spread evenly over any run of ids. The lowest is the most senior. */
export function rankOf(id: number): number {
  return (id * GOLDEN_RATIO) % 1;
}

type Parts = Uses<'context' | 'neighbors' | 'beacons'>;

/**
 * Broadcast heads into super-clusters, to any depth and without an election. A head's superior is the
 * nearest head that is senior to it, and its super-cluster ends where more senior ones are nearer.
 * Beacons carry a way to each head within its super-cluster, which makes a few for each doubling of
 * the mesh. The super-clusters overlap, so that a quorum of the most senior heads is known everywhere.
 */
export class Hierarchy {
  /** The nearest first. This node is among them if it is a head. */
  heads: readonly HeadReport[] = [];
  readonly quorum: Quorum;
  readonly reviewed = new Signal();
  private readonly pulses: Pulses;
  private readonly alarm: Alarm;
  private seq: number;
  private hasAnnouncedSelf = false;

  /** What has not changed is repeated `thrift` times less often, and a death is noticed that much later. */
  constructor(
    private readonly parts: Parts,
    private readonly mayLead: () => boolean,
    readonly thrift: 1 | 2 | 4 = 1,
  ) {
    const { context, neighbors, beacons } = parts;
    this.quorum = new Quorum(context.clock);
    this.pulses = new Pulses(context.clock, thrift);
    this.seq = randomBelow(context.random, SEQ_MODULUS);
    this.alarm = new Alarm(context.clock, () => this.review());
    for (const news of [neighbors.changed, neighbors.heard])
      news.on(() => this.isInUse && this.alarm.within(REVIEW_MS));
    beacons.hierarchy = this;
  }

  /** The way up the tree: each is the nearest that is senior to the one before. */
  get superiors(): HeadReport[] {
    return seniorAmong(this.heads, 1);
  }

  /** The heads that every node knows, the most senior first. */
  get elders(): HeadReport[] {
    return this.heads.toSorted((a, b) => rankOf(a.id) - rankOf(b.id)).slice(0, this.quorum.size);
  }

  /** Those that are told where this node is, the nearest first. */
  get keepers(): HeadReport[] {
    const chosen = new Set([...this.superiors, ...this.elders]);
    return this.heads.filter((head) => chosen.has(head));
  }

  /** A neighbour that says it is a head needs no pulse to prove it. */
  isAlive(head: number): boolean {
    if (this.pulses.isAlive(head)) return true;
    const neighbor = this.parts.neighbors.get(head);
    return !!neighbor?.isUp && neighbor.advertised?.heads?.[0]?.hops === 0;
  }

  /** Changes when the neighbours should hear at once: a head has come, gone, or come back to life. */
  get gist(): string {
    const ids = this.heads.map(({ id }) => (this.pulses.isAlive(id) ? id : -id));
    return ids.sort().join();
  }

  /** For a beacon. */
  announce(): readonly HeadReport[] {
    const seq = (this.seq = (this.seq + 1) % SEQ_MODULUS);
    this.hasAnnouncedSelf ||= this.heads[0]?.hops === 0;
    return this.heads.map((head) => ({
      ...head,
      seq: head.hops ? this.pulses.seqOf(head.id) : seq,
    }));
  }

  /** The best neighbour that is nearer to the head than we are. */
  nextHop(head: number, willDo: (neighbor: number) => boolean): number | undefined {
    const { hops: ownHops = 0 } = this.heads.find(({ id }) => id === head) ?? {};
    const costVia = (neighbor: Neighbor): number => {
      const hops = neighbor.advertised?.heads?.find(({ id }) => id === head)?.hops ?? Infinity;
      const link = neighbor.controlLink;
      if (!link || hops > ownHops || !willDo(neighbor.id)) return Infinity;
      // Sideways will do, if the link that leads straight on is much worse.
      return neighbor.cost(link) + 2 * hops * cleanCost(link.iface);
    };
    return minBy(this.parts.neighbors.near, costVia)?.id;
  }

  /** A small mesh may have no heads at all, and then need not wake up for them. */
  private get isInUse(): boolean {
    const knowsHeads = ({ advertised }: Neighbor): boolean => !!advertised?.heads?.length;
    const { neighbors } = this.parts;
    if (this.heads.length > 0 || this.mayLead()) return true;
    return neighbors.hasHeardOfHeads && neighbors.all.some(knowsHeads);
  }

  private review(): void {
    const { context, beacons } = this.parts;
    const [former, { elders }] = [this.heads, this];
    const offers = this.offers();
    // An elder stays on, or every node would have to tell its successor where it is.
    if (!context.leaving && (this.mayLead() || elders.some(({ id }) => id === context.id)))
      offers.unshift({ id: context.id, hops: 0, seq: 0 });
    this.heads = seniorAmong(offers, this.quorum.size).slice(0, MAX_HEADS);
    const failed = elders.filter(({ id, hops }) => hops > 0 && !this.isAlive(id));
    this.quorum.noteElders(elders.length, failed.length);
    if (this.heads.length !== former.length) beacons.reviewSoon();
    if (this.heads.length > 0) this.alarm.set(4 * REVIEW_MS);
    this.reviewed.emit();
  }

  /** The shortest way to each living head that a neighbour knows, the nearest first. */
  private offers(): HeadReport[] {
    const { context, neighbors } = this.parts;
    const best = new Map<number, HeadReport>();
    for (const neighbor of neighbors.near) {
      if (neighbor.leaving || !neighbor.advertised?.heads) continue;
      const intervalMs = neighbor.controlLink?.quality.beacons.intervalMs ?? 0;
      for (const { id, hops, seq } of neighbor.advertised.heads) {
        // Others go by our count from before a restart, and ignore us until we pass it.
        if (id === context.id && (!this.hasAnnouncedSelf || isAhead(seq, this.seq))) this.seq = seq;
        if (id === context.id) continue;
        this.pulses.note(id, seq, intervalMs);
        if (hops + 1 < (best.get(id)?.hops ?? MAX_PATH_NODES))
          best.set(id, { id, hops: hops + 1, seq });
      }
    }
    return [...best.values()]
      .filter(({ id }) => this.isAlive(id))
      .sort((a, b) => a.hops - b.hops || rankOf(a.id) - rankOf(b.id));
  }
}

/** Those of the heads, given nearest first, that fewer than `depth` nearer ones are senior to. */
function seniorAmong(heads: readonly HeadReport[], depth: number): HeadReport[] {
  const kept: HeadReport[] = [];
  for (const head of heads)
    if (kept.filter(({ id }) => rankOf(id) < rankOf(head.id)).length < depth) kept.push(head);
  return kept;
}
