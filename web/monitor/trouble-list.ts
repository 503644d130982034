import { html } from '../common/dom.js';
import { capitalized, counted } from '../common/format.js';
import { note } from '../common/widgets.js';
import type { NodeView } from '../../agent/fleet/monitor/view.js';
import { conditionOf, severityOf } from './fleet.js';
import type { Condition, Fleet } from './fleet.js';
import { conditionChip, conditionIcon, nodeButton, panel } from './parts.js';
import { patch } from './patch.js';

const MAX_NODES = 20;
const MAX_LINKS = 5;
const MAX_REASONS = 3;

type Hop = readonly [from: number, to: number];

/** What is wrong now, worst first. */
export class TroubleList {
  private readonly body = html('div');
  readonly element = panel('Trouble', [], this.body);

  draw(fleet: Fleet): void {
    patch(this.body, ...drawTroubles(fleet));
  }
}

function drawTroubles(fleet: Fleet): HTMLElement[] {
  if (fleet.past && fleet.isBlind) return [verdict('stale', 'Unknown, as nothing was recorded.')];
  if (fleet.nodes.size === 0) return [verdict('stale', 'No node has reported yet.')];
  if (fleet.isBlind) return [verdict('stale', 'Unknown, until reports come again.')];
  const unwell = [...fleet.nodes.values()]
    .filter((node) => conditionOf(node) !== 'online')
    .sort((a, b) => severityOf(a) - severityOf(b) || a.id - b.id);
  const links = linksAtRisk(fleet);
  if (unwell.length + links.length === 0)
    return [verdict('online', `None. ${counted(fleet.nodes.size, 'node')} reporting.`)];
  const entries = [
    ...unwell.slice(0, MAX_NODES).map((node) => drawEntry(node, fleet)),
    ...links.slice(0, MAX_LINKS).map((link) => drawLink(link, fleet)),
  ];
  const more = (count: number, noun: string, where: string): HTMLElement[] =>
    count > 0 ? [note(`And ${counted(count, `more ${noun}`)}, ${where}.`)] : [];
  return [
    html('ul', { class: 'entries' }, ...entries),
    ...more(unwell.length - MAX_NODES, 'node', 'in the table'),
    ...more(links.length - MAX_LINKS, 'link', 'on the map'),
  ];
}

/** In a moving mesh some link is always about to break. It matters while a flow is still on it. */
function linksAtRisk({ nodes }: Fleet): Hop[] {
  const isFailing = (from: number, to: number): boolean => {
    const node = nodes.get(from);
    return (
      node?.health === 'online' &&
      node.links.some(([id, grade]) => id === to && grade === 'failing')
    );
  };
  const hops = [...nodes.values()]
    .flatMap(({ health, flows }) => (health === 'online' ? flows : []))
    .flatMap(({ path }) => path.slice(1).map((to, at): Hop => [path[at] ?? to, to]))
    .filter(([from, to]) => isFailing(from, to));
  return [...new Map(hops.map((hop) => [String(hop), hop])).values()];
}

function drawLink([from, to]: Hop, fleet: Fleet): HTMLElement {
  return html(
    'li',
    { class: 'troubled', 'data-key': `${from} ${to}` },
    html('span', {}, nodeButton(from, fleet), ' to ', nodeButton(to, fleet)),
    html('p', {}, 'This link carries a flow, and is about to break'),
  );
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
