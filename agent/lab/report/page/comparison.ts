// Delivery, delay and overhead, with a row for each setup.
import { html, hue } from '../../../fleet/page/dom.js';
import { formatNumber, formatPercent, NO_VALUE } from './format.js';
import { meanOf, valuesOf } from './setups.js';
import type { Measure, Setup } from './setups.js';
import { card, note } from './widgets.js';

interface Panel {
  readonly title: string;
  readonly hint: string;
  readonly measure: Measure;
  readonly format: (value: number) => string;
  /** The value of a full bar. By default the largest. */
  readonly full?: number;
}

const formatMs = (ms: number): string => `${formatNumber(ms)} ms`;

const PANELS: readonly Panel[] = [
  {
    title: 'Delivery',
    hint: 'of packets sent',
    measure: (run) => run.deliveryRatio,
    format: formatPercent,
    full: 1,
  },
  {
    title: 'Median delay',
    hint: 'end to end',
    measure: (run) => run.medianDelayMs,
    format: formatMs,
  },
  {
    title: 'Tail delay',
    hint: '99th percentile',
    measure: (run) => run.p99DelayMs,
    format: formatMs,
  },
  {
    title: 'Overhead',
    hint: 'routing, beacons, acks',
    measure: ({ routingBytes, beaconBytes, ackBytes, durationS }) =>
      durationS > 0 ? (8 * (routingBytes + beaconBytes + ackBytes)) / 1000 / durationS : null,
    format: (kbps) => `${formatNumber(kbps)} kbit/s`,
  },
];

export function comparisonCard(setups: readonly Setup[]): HTMLElement {
  const panels = html('div', { class: 'panels' }, ...PANELS.map((one) => drawPanel(one, setups)));
  const hasSeeds = setups.some(({ results }) => results.length > 1);
  const notes = hasSeeds ? [note('A bar is the mean over seeds, and each tick is one seed.')] : [];
  return card('Results', panels, ...notes);
}

function drawPanel(panel: Panel, setups: readonly Setup[]): HTMLElement {
  const values = setups.flatMap((setup) => valuesOf(setup, panel.measure));
  const full = panel.full ?? values.reduce((a, b) => Math.max(a, b), Number.MIN_VALUE);
  return html(
    'div',
    { class: 'panel', role: 'group', 'aria-label': panel.title },
    html('h3', {}, panel.title, ' ', html('small', {}, panel.hint)),
    ...setups.map((setup) => drawRow(panel, setup, full)),
  );
}

function drawRow({ measure, format }: Panel, setup: Setup, full: number): HTMLElement {
  const mean = meanOf(setup, measure);
  const values = valuesOf(setup, measure);
  const percent = (value: number): string => `${(100 * value) / full}%`;
  const ticks = values.map((value) =>
    html('i', { style: `left: ${percent(value)}`, title: format(value) }),
  );
  return html(
    'div',
    { class: 'row', style: hue(setup.hue) },
    html('span', {}, setup.name),
    html('strong', {}, mean === null ? NO_VALUE : format(mean)),
    html(
      'div',
      { class: 'track' },
      html('div', { class: 'bar', style: `width: ${percent(mean ?? 0)}` }),
      ...(values.length > 1 ? ticks : []),
    ),
  );
}
