import { LINK_FIELDS, packRows, unpackRows, widthOf } from '../../../../codecs/mesh/core-fields.js';
import type { CoreLink } from '../../../../codecs/mesh/core-fields.js';
import { MAX_NEIGHBORS } from '../../../../codecs/mesh/fields.js';
import { MODULUS_16 } from '../../../../codecs/sequence.js';
import type { Uses } from '../../routing/services.js';
import type { Neighbor } from '../../neighbors/neighbor.js';
import { Alarm } from '../../support/alarm.js';
import { randomBelow } from '../../support/numbers.js';
import { Signal } from '../../support/signal.js';
import { ownArcs } from '../../routing/link-state/own-arcs.js';

/** The least time between two reports: if a link has narrowed, and if anything else has changed. */
const GAP_HOP_TIMES = { narrowed: 16, other: 160 };

export interface MemberReport {
  readonly node: number;
  readonly seq: number;
  readonly links: readonly CoreLink[];
}

type Parts = Uses<'context' | 'links' | 'neighbors' | 'clusters' | 'paths' | 'airtime'>;

/** Each node tells its dominator of its links. The nodes that tell one core node are its domain. */
export class Domain {
  readonly reported = new Signal<[MemberReport]>();
  private readonly heard = new WeakMap<Neighbor, MemberReport & { readonly atMs: number }>();
  private said: MemberReport & { readonly gist: string; readonly atMs: number };
  private readonly alarm: Alarm;

  constructor(private readonly parts: Parts) {
    const { context, links, neighbors, paths, clusters } = parts;
    const seq = randomBelow(context.random, MODULUS_16);
    this.said = { node: context.id, seq, links: [], gist: '', atMs: -Infinity };
    this.alarm = new Alarm(context.clock, () => this.review());
    const reviewWithin = (hopTimes: number): void =>
      this.alarm.within(hopTimes * links.slowestHopTimeMs);
    for (const news of [neighbors.changed, paths.rebooked, clusters.changed])
      news.on(() => reviewWithin(GAP_HOP_TIMES.narrowed));
    // Beacons tell of others' reservations, which narrow a shared channel too.
    neighbors.heard.on(() => reviewWithin(GAP_HOP_TIMES.other));
    links.on('domain', (domain, link) => {
      const neighbor = neighbors.get(link.peer);
      const report = { ...domain, node: link.peer, links: unpackRows(LINK_FIELDS, domain.links) };
      if (neighbor) this.heard.set(neighbor, { ...report, atMs: context.clock.nowMs() });
      this.reported.emit(report);
    });
  }

  /** The latest from each node that we dominate. Only a core node has any. */
  get reports(): MemberReport[] {
    const { context, neighbors, clusters } = this.parts;
    const members = neighbors.up.flatMap((neighbor) => {
      const [report, { head, atMs = 0 } = {}] = [this.heard.get(neighbor), neighbor.advertised];
      return report && (head === context.id || report.atMs > atMs) ? report : [];
    });
    return clusters.head === context.id ? [this.said, ...members] : members;
  }

  get ownLinks(): CoreLink[] {
    const { neighbors } = this.parts;
    // A drained node has no room for others' flows, but the core must still find the way to it.
    const drained = neighbors.up
      .filter(({ leaving }) => leaving)
      .map(({ id }) => ({ to: id, spareBps: 0 }));
    return [...ownArcs(this.parts), ...drained].map(({ to, spareBps }) => ({
      to,
      toHead: neighbors.get(to)?.advertised?.head ?? to,
      width: widthOf(spareBps),
    }));
  }

  private review(): void {
    const { context, links, neighbors, clusters } = this.parts;
    const [nowMs, own, { head }] = [context.clock.nowMs(), this.ownLinks, clusters];
    const packed = packRows(LINK_FIELDS, own.slice(0, MAX_NEIGHBORS));
    // A dominator whose link has come up again may have restarted.
    const dominator = `${head} ${neighbors.get(head)?.controlLink?.changedAtMs}`;
    const gist = `${dominator};${packed.join()}`;
    if (gist === this.said.gist) return;
    const waitMs = this.said.atMs + GAP_HOP_TIMES.other * links.slowestHopTimeMs - nowMs;
    const isUrgent = !this.said.gist.startsWith(`${dominator};`) || this.hasNarrowed(own);
    if (waitMs > 0 && !isUrgent) return this.alarm.within(waitMs);

    const seq = (this.said.seq + 1) % MODULUS_16;
    this.said = { node: context.id, seq, links: own, gist, atMs: nowMs };
    if (head === context.id) this.reported.emit(this.said);
    else neighbors.send(head, { type: 'domain', seq, links: packed });
  }

  private hasNarrowed(own: readonly CoreLink[]): boolean {
    const widths = new Map(own.map(({ to, width }) => [to, width]));
    return this.said.links.some(({ to, width }) => (widths.get(to) ?? 0) < width);
  }
}
