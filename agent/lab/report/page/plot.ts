// Draws the RSSI chart for one span of time.
import { hue, svg } from '../../../fleet/page/dom.js';
import { lineThrough, multiples, roundStep } from '../../../fleet/page/geometry.js';
import type { PathChange, Thresholds } from '../recording.js';
import { detailsOf, headlineOf, kindOf } from './change-text.js';
import { formatDbm, formatTime } from './format.js';
import type { Trace } from './traces.js';

export const HEIGHT_PX = 220;
const [LEFT_PX, RIGHT_PX, TOP_PX, BOTTOM_PX] = [40, 4, 16, HEIGHT_PX - 22];
/** Stronger signals than this are in no danger, and would squeeze the part that matters. */
const MAX_MARGIN_DB = 30;
const PADDING_DB = 2;

export const MARK_SHAPES = {
  early: 'M-5 -4H5L0 5Z',
  late: 'M0 -5L5 0L0 5L-5 0Z',
  lost: 'M-4 -4H4V4H-4Z',
};

export class Plot {
  private readonly lowDbm: number;
  private readonly highDbm: number;

  constructor(
    private readonly widthPx: number,
    readonly fromMs: number,
    readonly toMs: number,
    private readonly traces: readonly Trace[],
    private readonly thresholds: Thresholds,
  ) {
    const { sensitivityDbm, weakDbm } = thresholds;
    const points = traces.flatMap(({ stretches }) => stretches.flatMap((one) => one.points));
    const strongestDbm = points.reduce((most, { dbm }) => Math.max(most, dbm), weakDbm);
    this.lowDbm = sensitivityDbm - PADDING_DB;
    this.highDbm = Math.min(strongestDbm, sensitivityDbm + MAX_MARGIN_DB) + PADDING_DB;
  }

  xOf(atMs: number): number {
    return LEFT_PX + (this.innerPx * (atMs - this.fromMs)) / (this.toMs - this.fromMs);
  }

  timeAt(xPx: number): number {
    const share = Math.min(1, Math.max(0, (xPx - LEFT_PX) / this.innerPx));
    return this.fromMs + share * (this.toMs - this.fromMs);
  }

  draw(changes: readonly PathChange[]): SVGElement[] {
    const marks = changes.filter(({ atMs }) => this.covers(atMs)).flatMap((one) => this.mark(one));
    const lines = this.traces.flatMap((trace, at) => this.lines(trace, at));
    const { weakDbm, fadingDbm, sensitivityDbm } = this.thresholds;
    return [
      this.axes(),
      ...marks,
      ...lines,
      this.threshold('weak', weakDbm),
      this.threshold('fading', fadingDbm),
      this.threshold('sensitivity', sensitivityDbm),
    ];
  }

  private get innerPx(): number {
    return Math.max(1, this.widthPx - LEFT_PX - RIGHT_PX);
  }

  private covers(atMs: number): boolean {
    return this.fromMs <= atMs && atMs <= this.toMs;
  }

  private yOf(dbm: number): number {
    const share = (dbm - this.lowDbm) / (this.highDbm - this.lowDbm);
    return BOTTOM_PX - Math.min(1, Math.max(0, share)) * (BOTTOM_PX - TOP_PX);
  }

  private axes(): SVGElement {
    const stepDb = roundStep((this.highDbm - this.lowDbm) / 3);
    const levels = multiples(stepDb, this.lowDbm, this.highDbm).flatMap((dbm) => [
      svg('path', { d: `M${LEFT_PX} ${this.yOf(dbm)}h${this.innerPx}` }),
      svg('text', { class: 'level', x: LEFT_PX - 6, y: this.yOf(dbm) }, formatDbm(dbm)),
    ]);
    const stepMs = roundStep(((this.toMs - this.fromMs) * 130) / this.innerPx);
    const times = multiples(stepMs, this.fromMs, this.toMs).map((atMs) => {
      const x = this.xOf(atMs);
      const place = {
        x,
        y: HEIGHT_PX - 5,
        'text-anchor': x > this.widthPx - 20 ? 'end' : 'middle',
      };
      return svg('text', place, formatTime(atMs, stepMs < 1000 ? 1 : 0));
    });
    return svg('g', { class: 'axes' }, ...levels, ...times);
  }

  private threshold(name: string, dbm: number): SVGElement {
    const d = `M${LEFT_PX} ${this.yOf(dbm)}h${this.innerPx}`;
    return svg('path', { class: `threshold ${name}`, d });
  }

  private lines({ hop, stretches }: Trace, colour: number): SVGElement[] {
    return stretches.flatMap(({ isInUse, points }) => {
      const shown = points.filter(({ atMs }) => this.covers(atMs));
      if (shown.length === 0) return [];
      const line = lineThrough(
        shown.map(({ atMs, dbm }) => ({ x: this.xOf(atMs), y: this.yOf(dbm) })),
      );
      // The step of no length makes a lone reading show as a dot.
      const look = { class: isInUse ? 'trace' : 'trace left', style: hue(colour), d: `${line}h0` };
      return svg('path', look, svg('title', {}, `${hop.from} › ${hop.to}`));
    });
  }

  private mark(change: PathChange): SVGElement[] {
    const kind = kindOf(change);
    if (kind === 'plain') return [];
    const tip = [`${headlineOf(change)} at ${formatTime(change.atMs)}`, ...detailsOf(change)];
    return [
      svg(
        'g',
        { class: `mark ${kind}`, transform: `translate(${this.xOf(change.atMs)} 7)` },
        svg('title', {}, tip.join('\n')),
        svg('line', { y2: BOTTOM_PX - 7 }),
        svg('path', { d: MARK_SHAPES[kind] }),
      ),
    ];
  }
}
