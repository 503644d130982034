// What one flow's RSSI chart shows for one span of time.
import { html, svg } from '../common/dom.js';
import { formatTime } from '../common/format.js';
import { thresholdLine } from '../common/plot.js';
import type { PlotFrame, PlotLine } from '../common/plot.js';
import type { PathChange, Thresholds } from '../../agent/lab/report/recording.js';
import { detailsOf, headlineOf, kindOf } from './change-text.js';
import type { Trace } from './traces.js';

/** Stronger signals than this are in no danger, and would squeeze the part that matters. */
const MAX_MARGIN_DB = 30;
const PADDING_DB = 2;

const MARK_SHAPES = {
  early: 'M-5 -4H5L0 5Z',
  late: 'M0 -5L5 0L0 5L-5 0Z',
  lost: 'M-4 -4H4V4H-4Z',
};

export function levelsOf(
  traces: readonly Trace[],
  { sensitivityDbm, weakDbm }: Thresholds,
): Pick<PlotFrame, 'lowDbm' | 'highDbm'> {
  const points = traces.flatMap(({ stretches }) => stretches.flatMap((one) => one.points));
  const strongestDbm = points.reduce((most, { dbm }) => Math.max(most, dbm), weakDbm);
  return {
    lowDbm: sensitivityDbm - PADDING_DB,
    highDbm: Math.min(strongestDbm, sensitivityDbm + MAX_MARGIN_DB) + PADDING_DB,
  };
}

export function linesOf(
  frame: PlotFrame,
  traces: readonly Trace[],
  changes: readonly PathChange[],
  { radio, weakDbm, fadingDbm, sensitivityDbm }: Thresholds,
): PlotLine[] {
  const links = traces.flatMap(({ hop, stretches }, colour) =>
    [true, false].map((isInUse) => ({
      name: `${hop.from} › ${hop.to}`,
      kind: isInUse ? 'trace' : 'trace left',
      colour,
      stretches: stretches.filter((one) => one.isInUse === isInUse).map(({ points }) => points),
    })),
  );
  const forecasts = changes.flatMap((change) => forecastOf(change, radio));
  const isInFrame = ({ stretches }: PlotLine): boolean =>
    stretches.some((points) => points.some(({ atMs }) => covers(frame, atMs)));
  return [
    thresholdLine('weak', weakDbm, frame),
    thresholdLine('fading', fadingDbm, frame),
    thresholdLine('sensitivity', sensitivityDbm, frame),
    ...[...links, ...forecasts].filter(isInFrame),
  ];
}

export function covers({ fromMs, toMs }: PlotFrame, atMs: number): boolean {
  return fromMs <= atMs && atMs <= toMs;
}

/** The style that puts an element of the overlay at this time. */
export function placedAt({ fromMs, toMs }: PlotFrame, atMs: number): string {
  return `left: ${(100 * (atMs - fromMs)) / (toMs - fromMs)}%`;
}

export function drawMark(frame: PlotFrame, change: PathChange): HTMLElement[] {
  const kind = kindOf(change);
  if (kind === 'plain' || !covers(frame, change.atMs)) return [];
  const tip = [`${headlineOf(change)} at ${formatTime(change.atMs)}`, ...detailsOf(change)];
  const look = {
    class: `mark ${kind}`,
    style: placedAt(frame, change.atMs),
    title: tip.join('\n'),
  };
  return [html('div', look, svg('svg', { viewBox: '-7 -7 14 14' }, drawMarkShape(kind)))];
}

export function drawMarkShape(kind: keyof typeof MARK_SHAPES): SVGElement {
  return svg('path', { class: `mark-shape ${kind}`, d: MARK_SHAPES[kind] });
}

/** The trend that made a node leave a link, which may still have been above the thresholds. */
function forecastOf({ atMs, repair }: PathChange, radio: string): PlotLine[] {
  const { fade, link } = repair ?? {};
  if (!fade || (link?.radio ?? radio) !== radio) return [];
  const ends = [
    { atMs, dbm: fade.rssiDbm },
    { atMs: atMs + fade.aheadMs, dbm: fade.forecastDbm },
  ];
  return [{ name: 'Forecast', kind: 'trace forecast', stretches: [ends] }];
}
