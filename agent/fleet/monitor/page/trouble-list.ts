import { html } from '../../page/dom.js';
import { counted, formatNumber } from '../../page/format.js';
import type { NodeView } from '../view.js';
import { conditionOf, severityOf } from './fleet.js';
import type { Condition, Fleet } from './fleet.js';
import { capitalized, conditionChip, conditionIcon, nodeButton, panel } from './parts.js';
import { patch } from './patch.js';

const MAX_NODES = 20;
const MAX_REASONS = 3;

/** What is wrong now, worst first. */
export class TroubleList {
  private readonly body = html('div');
  readonly element = panel('Trouble', [], this.body);

  draw(fleet: Fleet): void {
    patch(this.body, ...drawTroubles(fleet));
  }
}

function drawTroubles(fleet: Fleet): HTMLElement[] {
  if (fleet.nodes.size === 0) return [verdict('stale', 'No node has reported yet.')];
  if (fleet.isBlind) return [verdict('stale', 'Unknown, until reports come again.')];
  const unwell = [...fleet.nodes.values()]
    .filter((node) => conditionOf(node) !== 'online')
    .sort((a, b) => severityOf(a) - severityOf(b) || a.id - b.id);
  if (unwell.length === 0)
    return [verdict('online', `None. ${counted(fleet.nodes.size, 'node')} reporting.`)];
  const entries = unwell.slice(0, MAX_NODES).map((node) => drawEntry(node, fleet));
  const rest = unwell.length - entries.length;
  return [
    html('ul', { class: 'entries' }, ...entries),
    ...(rest
      ? [html('p', { class: 'note' }, `${formatNumber(rest)} more are in the table of nodes.`)]
      : []),
  ];
}

function verdict(condition: Condition, text: string): HTMLElement {
  return html('p', { class: 'verdict' }, conditionIcon(condition), text);
}

function drawEntry(node: NodeView, fleet: Fleet): HTMLElement {
  const reasons = node.troubles.slice(0, MAX_REASONS).map(capitalized);
  if (node.troubles.length > MAX_REASONS)
    reasons.push(`And ${node.troubles.length - MAX_REASONS} more`);
  return html(
    'li',
    { class: conditionOf(node), 'data-key': node.id },
    nodeButton(node.id, fleet),
    conditionChip(conditionOf(node)),
    ...reasons.map((reason) => html('p', {}, reason)),
  );
}
