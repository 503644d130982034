import { html, hue, setAttributes } from '../common/dom.js';
import { formatDbm, formatTime, NO_VALUE } from '../common/format.js';
import { legendKey, sampleLine } from '../common/legend.js';
import { Plot } from '../common/plot.js';
import type { PlotFrame } from '../common/plot.js';
import { Choice, emptyState } from '../common/widgets.js';
import type { FlowHistory, Recording, Thresholds } from '../../agent/lab/report/recording.js';
import { whyPathless } from './change-text.js';
import { covers, drawMark, drawMarkShape, levelsOf, linesOf, placedAt } from './flow-plot.js';
import { changeAt, placeAt } from './timeline.js';
import { placeInPath, tracesOf } from './traces.js';
import type { Trace } from './traces.js';

const HEIGHT_PX = 220;
const SPANS_MS = [10_000, 30_000, 120_000, 600_000];
/** A chart with more reroutes than one in this many pixels starts on a shorter span. */
const MIN_MARK_GAP_PX = 12;
/** A finger that has gone this far sideways is not scrolling the page. */
const SWIPE_PX = 12;

/** The RSSI of one flow's links, with a cursor at the map's time. */
export class SignalChart {
  readonly element: HTMLElement;
  private readonly radio = new Choice<Thresholds>('Radio', () => this.redraw());
  private readonly span = new Choice<number>('Span', () => this.redraw());
  private readonly plot = new Plot('RSSI chart', HEIGHT_PX, (atMs, stepMs) =>
    formatTime(atMs, stepMs < 1000 ? 1 : 0),
  );
  private readonly cursor = html('div', { class: 'cursor' });
  private readonly readout = html('ul', { class: 'readout', 'aria-label': 'Links in use' });
  private readonly legend = html('ul', { class: 'legend' });
  private readonly body = html('div');
  private subject?: { recording: Recording; flow: FlowHistory; traces: Trace[] };
  private frame?: PlotFrame;
  private atMs = 0;

  constructor(seek: (atMs: number) => void) {
    const title = html('h3', {}, 'Signal along the flow ', html('small', {}, 'RSSI, dBm'));
    const bar = html('div', { class: 'toolbar' }, title, this.radio.element, this.span.element);
    this.element = html('div', { class: 'signal' }, bar, this.body);
    this.scrubWith(seek);
  }

  load(recording: Recording, flow?: FlowHistory): void {
    const traces = flow ? tracesOf(recording, flow) : [];
    const radios = recording.thresholds.filter(({ radio }) =>
      traces.some(({ hop }) => hop.radio === radio),
    );
    this.radio.offer(
      radios,
      ({ radio }) => radio,
      radios.find(({ radio }) => radio === openingRadio(flow)),
    );
    this.subject = flow && radios.length > 0 ? { recording, flow, traces } : undefined;
    this.offerSpans(recording.durationMs);
    const parts = [this.plot.element, this.readout, this.legend];
    this.body.replaceChildren(...(this.subject ? parts : [emptyState(whyEmpty(recording, flow))]));
    this.frame = undefined;
  }

  show(atMs: number): void {
    this.atMs = atMs;
    if (!this.frame || !covers(this.frame, atMs)) this.drawPlot();
    if (!this.frame || !this.subject) return;
    setAttributes(this.cursor, { style: placedAt(this.frame, atMs) });
    const { flow, recording } = this.subject;
    this.readout.replaceChildren(...drawReadout(this.traces, flow, atMs, recording.signalEveryMs));
  }

  /** A finger may mean to scroll, so it moves the time only by a tap or a sideways drag. */
  private scrubWith(seek: (atMs: number) => void): void {
    const picture = this.plot.element;
    const seekAt = (event: MouseEvent): void => seek(this.plot.timeAt(event));
    let [start, isScrubbing] = [{ x: 0, y: 0 }, false];
    picture.addEventListener('pointerdown', (event) => {
      [start, isScrubbing] = [event, event.pointerType !== 'touch'];
    });
    picture.addEventListener('pointermove', (event) => {
      isScrubbing ||= Math.abs(event.x - start.x) > Math.max(SWIPE_PX, Math.abs(event.y - start.y));
      if (isScrubbing && event.buttons === 1) seekAt(event);
    });
    // uPlot keeps a click to itself if the pointer has moved, so it is taken on its way down.
    picture.addEventListener('click', seekAt, { capture: true });
  }

  private get traces(): Trace[] {
    return this.subject?.traces.filter(({ hop }) => hop.radio === this.radio.value?.radio) ?? [];
  }

  private offerSpans(durationMs: number): void {
    const spans = [durationMs, ...SPANS_MS.filter((ms) => ms < durationMs).reverse()];
    const marksPerMs = (this.subject?.flow.changes.length ?? 0) / durationMs;
    const roomy = spans.find((ms) => ms * marksPerMs * MIN_MARK_GAP_PX <= innerWidth);
    const nameOf = (ms: number): string => (ms === durationMs ? 'Whole run' : `${ms / 1000} s`);
    this.span.offer(this.subject ? spans : [], nameOf, roomy ?? spans.at(-1));
  }

  private redraw(): void {
    this.frame = undefined;
    this.show(this.atMs);
  }

  /** A short span turns like a page when the cursor leaves it, which is calmer than scrolling. */
  private drawPlot(): void {
    const [thresholds, spanMs] = [this.radio.value, this.span.value];
    if (!this.subject || !thresholds || !spanMs) return;
    const { recording, flow } = this.subject;
    const fromMs = Math.max(0, Math.min(this.atMs - spanMs / 4, recording.durationMs - spanMs));
    const { traces } = this;
    const frame = (this.frame = { fromMs, toMs: fromMs + spanMs, ...levelsOf(traces, thresholds) });
    const marks = flow.changes.flatMap((change) => drawMark(frame, change));
    this.plot.overlay.replaceChildren(...marks, this.cursor);
    this.plot.draw(frame, linesOf(frame, traces, flow.changes, thresholds));
    this.legend.replaceChildren(...drawKeys(thresholds));
  }
}

/** The radio on which the flow first met trouble, or else the one on which it began. */
function openingRadio(flow?: FlowHistory): string | undefined {
  const changes = flow?.changes ?? [];
  const troubled = changes.find(({ repair }) => repair?.link)?.repair?.link?.radio;
  return troubled ?? changes.find(({ radios }) => radios?.[0])?.radios?.[0];
}

function whyEmpty({ thresholds }: Recording, flow?: FlowHistory): string {
  if (!flow) return 'With no flow, there are no links to chart.';
  if (thresholds.length === 0) return 'The radios of this run report no RSSI.';
  return 'No RSSI was read on a path of this flow.';
}

/** The links of the present path, in order, in the colours of their lines. */
function drawReadout(
  traces: readonly Trace[],
  flow: FlowHistory,
  atMs: number,
  everyMs: number,
): HTMLElement[] {
  const change = changeAt(flow, atMs);
  if (!change?.path.length) return [html('li', { class: 'none' }, whyPathless(change))];
  return traces
    .map((trace, colour) => ({ ...trace, colour, place: placeInPath(trace.hop, change) }))
    .filter(({ place }) => place >= 0)
    .sort((a, b) => a.place - b.place)
    .map(({ hop, stretches, colour }) => {
      const points = stretches.find((one) => (one.points.at(-1)?.atMs ?? 0) >= atMs)?.points ?? [];
      const reading = points[Math.max(0, placeAt(points, atMs))];
      const isCurrent = reading && reading.atMs - atMs <= everyMs;
      const level = html('strong', {}, isCurrent ? formatDbm(reading.dbm) : NO_VALUE);
      return html('li', { style: hue(colour) }, `${hop.from} › ${hop.to} `, level);
    });
}

function drawKeys({ weakDbm, fadingDbm, sensitivityDbm }: Thresholds): HTMLElement[] {
  return [
    legendKey('Rerouted before a break', drawMarkShape('early')),
    legendKey('After a break', drawMarkShape('late')),
    legendKey('No path', drawMarkShape('lost')),
    legendKey('Link just left', sampleLine('trace left')),
    legendKey('Forecast', sampleLine('trace forecast')),
    legendKey(`Weak ${formatDbm(weakDbm)}`, sampleLine('threshold weak')),
    legendKey(`Leave if falling ${formatDbm(fadingDbm)}`, sampleLine('threshold fading')),
    legendKey(`Sensitivity ${formatDbm(sensitivityDbm)}`, sampleLine('threshold sensitivity')),
  ];
}
