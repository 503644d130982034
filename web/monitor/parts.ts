// The small pieces that several panels show.
import { html, svg } from '../common/dom.js';
import { formatSpan, NO_VALUE } from '../common/format.js';
import type { NodeView } from '../../agent/fleet/monitor/view.js';
import type { Condition, Fleet } from './fleet.js';
import { actionButton } from './patch.js';

export const CONDITION_NAMES: Record<Condition, string> = {
  offline: 'Offline',
  stale: 'Stale',
  troubled: 'Warning',
  online: 'Healthy',
};

const ICONS: Record<Condition, string> = {
  offline: 'M3 3L11 11M11 3L3 11',
  stale: 'M7 1.5A5.5 5.5 0 0 1 7 12.5A5.5 5.5 0 0 1 7 1.5M7 4V7L9 8.5',
  troubled: 'M7 1.5L13 12H1ZM7 6V7.6M7 10V10',
  online: 'M2.5 7.5L5.5 10.5L11.5 3.5',
};

const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const DAY = new Intl.DateTimeFormat(undefined, { day: 'numeric', month: 'short' });

export function conditionIcon(condition: Condition): SVGElement {
  const box = { class: `icon ${condition}`, viewBox: '0 0 14 14', 'aria-hidden': 'true' };
  return svg('svg', box, svg('path', { d: ICONS[condition] }));
}

export function conditionChip(condition: Condition): HTMLElement {
  return html('span', { class: 'condition' }, conditionIcon(condition), CONDITION_NAMES[condition]);
}

/** The name is isolated, so that right-to-left text cannot reorder what stands beside it. */
export function nodeLabel(id: number, { nodes }: Fleet, name = nodes.get(id)?.name): HTMLElement[] {
  if (!name) return [html('bdi', {}, `Node ${id}`)];
  return [html('bdi', {}, name), html('small', {}, ` #${id}`)];
}

/** Opens the node's detail. */
export function nodeButton(id: number, fleet: Fleet, name?: string): HTMLElement {
  return actionButton('select', id, { class: 'link-button' }, ...nodeLabel(id, fleet, name));
}

export function reportAge({ sampledAtMs }: NodeView, { nowMs }: Fleet): string {
  return sampledAtMs === undefined ? NO_VALUE : `${formatSpan(nowMs - sampledAtMs)} ago`;
}

/** A wall time in the browser's time zone. It has its day too, unless that is the day of `todayMs`. */
export function formatMoment(atMs: number, todayMs = 0): string {
  const isToday = new Date(atMs).toDateString() === new Date(todayMs).toDateString();
  return `${isToday ? '' : `${DAY.format(atMs)} `}${TIME.format(atMs)}`;
}

export function searchBox(label: string, placeholder: string): HTMLInputElement {
  return html('input', { type: 'search', maxlength: 200, placeholder, 'aria-label': label });
}

/** A card whose body scrolls under its toolbar. */
export function panel(title: string, tools: HTMLElement[], body: HTMLElement): HTMLElement {
  body.classList.add('body');
  return html(
    'section',
    { class: `card panel ${title.toLowerCase()}`, 'aria-label': title },
    html('div', { class: 'toolbar' }, html('h2', {}, title), ...tools),
    body,
  );
}
