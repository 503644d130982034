import { html } from '../common/dom.js';
import { capitalized } from '../common/format.js';
import { note } from '../common/widgets.js';
import { ROUTES } from '../../agent/fleet/monitor/view.js';
import type { NodeDetail } from '../../agent/fleet/monitor/view.js';
import { addressOf, Question } from './ask.js';
import { drawDemoControls } from './demo.js';
import { drawFacts, drawSections } from './detail-sections.js';
import { conditionOf } from './fleet.js';
import type { Fleet } from './fleet.js';
import { conditionChip, nodeLabel } from './parts.js';
import { actionButton, patch } from './patch.js';
import { SignalChart } from './signal-history.js';

/** All that is known of the chosen node. */
export class DetailPanel {
  private readonly bar = html('div', { class: 'toolbar' });
  private readonly body = html('div', { class: 'body', tabindex: 0 });
  readonly element = html(
    'section',
    { class: 'card panel detail', 'aria-label': 'Chosen node', tabindex: -1, hidden: '' },
    this.bar,
    this.body,
  );
  private readonly detail = new Question<NodeDetail>(() => this.draw());
  private readonly chart = new SignalChart();
  private shownId?: number;

  constructor(private readonly fleet: Fleet) {
    this.element.addEventListener('keydown', (event) => this.keepFocus(event));
  }

  draw(): void {
    const { fleet, detail, chart } = this;
    const id = fleet.selected;
    this.element.hidden = id === undefined;
    if (id === undefined) return;
    const node = fleet.nodes.get(id);
    patch(
      this.bar,
      html('h2', {}, ...nodeLabel(id, fleet)),
      node ? conditionChip(conditionOf(node)) : html('span'),
      actionButton('select', '', { 'aria-label': 'Close', title: 'Close (Esc)' }, '×'),
    );
    if (!node)
      return patch(this.body, note(`This node ${fleet.past ? 'had' : 'has'} not reported.`));
    if (id !== this.shownId) this.body.scrollTop = 0;
    this.shownId = id;
    const hasReported = node.role !== undefined;
    if (hasReported && !fleet.outage)
      detail.ask(addressOf(`${ROUTES.node}${id}`, { at: fleet.past?.atMs }), node.sampledAtMs);
    // The present's figures must not stand in for the past's, nor the other way round.
    const isPast = detail.answered?.includes('?');
    const known = detail.answer?.node.id === id && isPast === !!fleet.past && detail.answer;
    const troubles = node.troubles.map((text) => html('li', {}, capitalized(text)));
    patch(
      this.body,
      ...drawDemoControls(id, fleet),
      html('ul', { class: `reasons ${conditionOf(node)}` }, ...troubles),
      drawFacts(node, fleet),
      ...(known ? drawSections(known, fleet, chart) : []),
    );
  }

  /** On a small screen the panel is a sheet that covers the page, so Tab goes round within it. */
  private keepFocus(event: KeyboardEvent): void {
    if (event.key !== 'Tab' || getComputedStyle(this.element).position !== 'fixed') return;
    const stops = [...this.element.querySelectorAll<HTMLElement>('button, [tabindex="0"]')];
    if (event.shiftKey) stops.reverse();
    if (event.target !== this.element && event.target !== stops.at(-1)) return;
    event.preventDefault();
    stops[0]?.focus();
  }
}
