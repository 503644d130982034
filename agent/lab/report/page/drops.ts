import { html, hue } from '../../../fleet/page/dom.js';
import { formatNumber, NO_VALUE } from './format.js';
import { meanOf } from './setups.js';
import type { Setup } from './setups.js';
import { card, emptyState, note, table } from './widgets.js';

const TITLE = 'Drops by reason';

export function dropsCard(setups: readonly Setup[]): HTMLElement {
  const results = setups.flatMap((setup) => setup.results);
  const rows = [...new Set(results.flatMap(({ drops }) => Object.keys(drops)))]
    .map((reason) => {
      const means = setups.map((setup) => meanOf(setup, ({ drops }) => drops[reason] ?? 0) ?? 0);
      return { reason, means, most: Math.max(...means) };
    })
    .filter(({ most }) => most > 0)
    .sort((a, b) => b.most - a.most);
  const full = rows[0]?.most;
  if (!full) return card(TITLE, emptyState('No packet was dropped.'));
  const cells = rows.map(({ reason, means }) => [
    reason,
    ...setups.map((setup, at) => drawCount(means[at] ?? 0, full, setup)),
  ]);
  const drawn = table(['Reason', ...setups.map(({ name }) => name)], cells);
  drawn.classList.add('drops');
  const unit = results.length > setups.length ? 'Packets, as the mean over seeds.' : 'Packets.';
  return card(TITLE, drawn, note(unit));
}

function drawCount(count: number, full: number, setup: Setup): HTMLElement {
  return html(
    'div',
    { class: 'count', style: hue(setup.hue) },
    html('span', {}, count > 0 ? formatNumber(count) : NO_VALUE),
    html('div', {}, html('div', { class: 'bar', style: `width: ${(100 * count) / full}%` })),
  );
}
