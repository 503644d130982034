import { html, hue } from '../common/dom.js';
import { formatDbm, formatSpan } from '../common/format.js';
import { legendKey, sampleLine } from '../common/legend.js';
import { Plot, thresholdLine } from '../common/plot.js';
import type { TracePoint } from '../common/plot.js';
import { emptyState } from '../common/widgets.js';
import type { NodeDetail, SignalHistory } from '../../agent/fleet/monitor/view.js';
import { slotFor } from './patch.js';

const HEIGHT_PX = 160;
const MIN_SPAN_MS = 30_000;
const PADDING_DB = 3;

/** A line for each of a node's links, with times counted back from the one that the page shows. */
export class SignalChart {
  private readonly plot = new Plot('RSSI history', HEIGHT_PX, (atMs) =>
    atMs ? `−${formatSpan(-atMs)}` : '0',
  );
  private drawn?: { detail: NodeDetail; nowMs: number };

  draw(detail: NodeDetail, nowMs: number): HTMLElement[] {
    const lines = detail.signals.map((signal, colour) => ({
      name: `Node ${signal.neighbor} on ${signal.radio}`,
      kind: 'trace',
      colour,
      stretches: stretchesOf(signal, nowMs),
    }));
    const points = lines.flatMap(({ stretches }) => stretches.flat());
    if (points.length === 0) return [emptyState('No RSSI has been reported.')];
    const thresholds = thresholdsOf(detail);
    const levels = [...points, ...thresholds].map(({ dbm }) => dbm);
    const frame = {
      fromMs: Math.min(-MIN_SPAN_MS, ...points.map(({ atMs }) => atMs)),
      toMs: 0,
      lowDbm: Math.min(...levels) - PADDING_DB,
      highDbm: Math.max(...levels) + PADDING_DB,
    };
    if (detail !== this.drawn?.detail || Math.abs(nowMs - this.drawn.nowMs) >= 1000) {
      this.drawn = { detail, nowMs };
      this.plot.draw(frame, [
        ...thresholds.map(({ kind, dbm }) => thresholdLine(kind, dbm, frame)),
        ...lines,
      ]);
    }
    const keys = thresholds.map(({ kind, name, dbm }) =>
      legendKey(`${name} ${formatDbm(dbm)}`, sampleLine(`threshold ${kind}`)),
    );
    return [slotFor(this.plot.element), html('ul', { class: 'legend' }, ...keys)];
  }
}

/** The colour of a link's line, for its row in a table. */
export function swatchOf({ signals }: NodeDetail, neighbor: number, radio: string): HTMLElement {
  const colour = signals.findIndex((one) => one.neighbor === neighbor && one.radio === radio);
  return html('i', { class: 'swatch', style: colour < 0 ? '' : hue(colour) });
}

function stretchesOf({ samples }: SignalHistory, nowMs: number): TracePoint[][] {
  const stretches: TracePoint[][] = [[]];
  for (const [atMs, dbm] of samples) {
    if (dbm === null) stretches.push([]);
    else stretches.at(-1)?.push({ atMs: Math.min(0, atMs - nowMs), dbm });
  }
  return stretches;
}

/** Radios differ in their thresholds, so there are none for a chart of several. */
function thresholdsOf({
  state,
  signals,
}: NodeDetail): { kind: string; name: string; dbm: number }[] {
  const radio = state?.radios.find(({ name }) => signals.every((one) => one.radio === name));
  if (radio?.weakDbm === undefined || radio.fadingDbm === undefined) return [];
  return [
    { kind: 'weak', name: 'Weak', dbm: radio.weakDbm },
    { kind: 'fading', name: 'Leave if falling', dbm: radio.fadingDbm },
  ];
}
