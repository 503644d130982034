import UPlot from 'uplot';
import { html, hue } from './dom.js';
import { formatDbm } from './format.js';

const [LEFT_PX, RIGHT_PX, TOP_PX, FOOT_PX] = [40, 18, 16, 24];
const FONT = '11px system-ui, sans-serif';
/** uPlot ends a line at a missing value, which needs a time of its own. */
const GAP_MS = 0.001;
const TIME_STEPS_MS = [
  0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600,
].map((seconds) => 1000 * seconds);

export interface TracePoint {
  readonly atMs: number;
  readonly dbm: number;
}

export interface PlotLine {
  readonly name: string;
  /** Its classes in plot.css, which the legend's samples have too. */
  readonly kind: string;
  /** Which of the hues it has. */
  readonly colour?: number;
  /** Readings with no gap between them, oldest first. */
  readonly stretches: readonly (readonly TracePoint[])[];
}

export interface PlotFrame {
  readonly fromMs: number;
  readonly toMs: number;
  readonly lowDbm: number;
  readonly highDbm: number;
}

export function thresholdLine(kind: string, dbm: number, { fromMs, toMs }: PlotFrame): PlotLine {
  const ends = [fromMs, toMs].map((atMs) => ({ atMs, dbm }));
  return { name: 'Threshold', kind: `threshold ${kind}`, stretches: [ends] };
}

/** An RSSI chart, which uPlot draws. */
export class Plot {
  readonly element: HTMLElement;
  /** Covers the area between the axes, for what a page lays over the lines. */
  readonly overlay = html('div', { class: 'overlay' });
  private shown?: { frame: PlotFrame; lines: readonly PlotLine[] };
  private chart?: UPlot;

  constructor(
    label: string,
    private readonly heightPx: number,
    private readonly labelOf: (atMs: number, stepMs: number) => string,
  ) {
    const style = `height: ${heightPx}px`;
    this.element = html('div', { class: 'plot', role: 'img', 'aria-label': label, style });
    new ResizeObserver(() => this.render()).observe(this.element);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.render());
  }

  draw(frame: PlotFrame, lines: readonly PlotLine[]): void {
    this.shown = { frame, lines };
    this.render();
  }

  /** The time under a pointer. */
  timeAt({ clientX }: MouseEvent): number {
    const { left, width } = this.overlay.getBoundingClientRect();
    const { fromMs = 0, toMs = 0 } = this.shown?.frame ?? {};
    return fromMs + Math.min(1, Math.max(0, (clientX - left) / width)) * (toMs - fromMs);
  }

  private render(): void {
    const { element, shown } = this;
    if (!shown || element.clientWidth === 0) return;
    const { frame, lines } = shown;
    this.chart?.destroy();
    const options: UPlot.Options = {
      width: element.clientWidth,
      height: this.heightPx,
      padding: [TOP_PX, RIGHT_PX, 0, 0],
      legend: { show: false },
      cursor: {
        x: false,
        y: false,
        points: { show: false },
        drag: { x: false },
        focus: { prox: 12 },
      },
      focus: { alpha: 1 },
      scales: {
        x: { time: false, range: [frame.fromMs, frame.toMs] },
        y: { range: [frame.lowDbm, frame.highDbm] },
      },
      axes: this.axes(),
      series: [{}, ...lines.map((line) => this.seriesOf(line))],
      hooks: { setSeries: [(_, at) => (element.title = lines[(at ?? 0) - 1]?.name ?? '')] },
    };
    const data = UPlot.join(lines.map((line) => tableOf(line, frame)));
    this.chart = new UPlot(options, data, element);
    this.chart.over.append(this.overlay);
  }

  private axes(): UPlot.Axis[] {
    const style = getComputedStyle(this.element);
    const look = { font: FONT, stroke: style.getPropertyValue('--muted'), ticks: { show: false } };
    return [
      {
        ...{ ...look, size: FOOT_PX, space: 70, incrs: TIME_STEPS_MS, grid: { show: false } },
        values: (_, times, _axis, _space, stepMs) =>
          times.map((atMs) => this.labelOf(atMs, stepMs)),
      },
      {
        ...{ ...look, size: LEFT_PX, grid: { stroke: style.getPropertyValue('--grid'), width: 1 } },
        incrs: [1, 2, 5, 10, 20, 50, 100],
        values: (_, levels) => levels.map(formatDbm),
      },
    ];
  }

  /** A canvas has no classes, so a line's look is read from an element that has them. */
  private seriesOf({ kind, colour }: PlotLine): UPlot.Series {
    const model = html('i', { class: kind, style: colour === undefined ? '' : hue(colour) });
    const { stroke, strokeWidth, strokeDasharray } = getComputedStyle(
      this.element.appendChild(model),
    );
    model.remove();
    const dash = strokeDasharray.match(/[\d.]+/g)?.map((px) => Number(px) * devicePixelRatio);
    return {
      stroke,
      width: parseFloat(strokeWidth),
      dash,
      cap: 'round',
      points: { show: true, size: 4, width: 0, fill: stroke, filter: lonePoints },
    };
  }
}

/** A level beyond the frame runs along its edge, so that the link does not seem to have gone. */
function tableOf({ stretches }: PlotLine, { lowDbm, highDbm }: PlotFrame): UPlot.AlignedData {
  const [times, levels] = [[] as number[], [] as (number | null)[]];
  for (const points of stretches) {
    for (const { atMs, dbm } of points) {
      times.push(Math.max(atMs, (times.at(-1) ?? -Infinity) + GAP_MS));
      levels.push(Math.min(highDbm, Math.max(lowDbm, dbm)));
    }
    if (points.length === 0) continue;
    times.push((times.at(-1) ?? 0) + GAP_MS);
    levels.push(null);
  }
  return [times, levels];
}

/** A reading with a gap on both sides makes no line, so it gets a dot. */
function lonePoints(chart: UPlot, series: number): number[] {
  const values = [...(chart.data[series] ?? [])].flatMap((dbm, at) =>
    dbm === undefined ? [] : [{ at, isHeard: dbm !== null }],
  );
  return values
    .filter(({ isHeard }, at) => isHeard && !values[at - 1]?.isHeard && !values[at + 1]?.isHeard)
    .map(({ at }) => at);
}
