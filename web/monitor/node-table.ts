import { html } from '../common/dom.js';
import type { Child } from '../common/dom.js';
import { formatDbm, formatNumber, formatSpan, NO_VALUE } from '../common/format.js';
import { emptyState } from '../common/widgets.js';
import { bestRssiDbm } from '../../agent/fleet/monitor/view.js';
import type { NodeView } from '../../agent/fleet/monitor/view.js';
import { conditionOf, severityOf } from './fleet.js';
import type { Fleet } from './fleet.js';
import {
  CONDITION_NAMES,
  conditionChip,
  nodeButton,
  panel,
  reportAge,
  searchBox,
} from './parts.js';
import { actionButton, onAction, patch } from './patch.js';

const PAGE_ROWS = 50;
const NAME_ORDER = new Intl.Collator(undefined, { numeric: true });

interface Column {
  /** What it sorts by. Nodes without one go last either way. */
  key(node: NodeView): number | string | undefined;
  cell(node: NodeView, fleet: Fleet): Child;
}

function plain<Value extends number | string>(
  key: (node: NodeView) => Value | undefined,
  format: (value: Value) => string = String,
): Column {
  const cell = (node: NodeView): string => {
    const value = key(node);
    return value === undefined ? NO_VALUE : format(value);
  };
  return { key, cell };
}

const COLUMNS = {
  Node: {
    key: ({ id, name }) => name || `Node ${id}`,
    cell: ({ id }, fleet) => nodeButton(id, fleet),
  },
  Status: { key: severityOf, cell: (node) => conditionChip(conditionOf(node)) },
  Report: { key: ({ sampledAtMs }) => sampledAtMs && -sampledAtMs, cell: reportAge },
  Links: plain(({ links }) => links.length),
  'Best dBm': plain(bestRssiDbm, formatDbm),
  Flows: plain(({ flowCount }) => flowCount),
  Role: plain(({ role }) => role),
  Via: plain(({ via }) => via),
  Uptime: plain(({ uptimeMs }) => uptimeMs, formatSpan),
  Version: plain(({ version }) => version),
  Epoch: plain(({ fleet }) => fleet?.epoch),
  Settings: plain(
    ({ fleet }) => fleet?.settings,
    (change) => (change ? String(change) : 'file'),
  ),
} satisfies Record<string, Column>;
type Heading = keyof typeof COLUMNS;

/** Every node, a page at a time. */
export class NodeTable {
  private readonly body = html('div', { tabindex: 0 });
  private readonly pager = html('div', { class: 'pager' });
  private readonly search = searchBox('Search the nodes', 'Name, id or trouble');
  readonly element = panel('Nodes', [this.pager, this.search], this.body);
  private sortedBy: Heading = 'Status';
  private direction = 1;
  private page = 0;

  constructor(private readonly fleet: Fleet) {
    this.search.value = fleet.view.nodeSearch;
    this.search.addEventListener('input', () => {
      fleet.view.nodeSearch = this.search.value;
      fleet.view.saveSoon();
      this.turnTo(0);
    });
    onAction(this.pager, 'page', (step) => this.turnTo(this.page + Number(step)));
    onAction(this.body, 'sort', (heading) => {
      this.direction = heading === this.sortedBy ? -this.direction : 1;
      this.sortedBy = heading as Heading;
      this.turnTo(0);
    });
  }

  draw(): void {
    const nodes = this.sorted(matching(this.fleet, this.search.value));
    this.page = Math.max(0, Math.min(this.page, Math.ceil(nodes.length / PAGE_ROWS) - 1));
    const first = this.page * PAGE_ROWS;
    const rows = nodes.slice(first, first + PAGE_ROWS).map((node) => drawRow(node, this.fleet));
    const table = html('table', {}, html('thead', {}, this.drawHead()), html('tbody', {}, ...rows));
    const why = this.fleet.nodes.size > 0 ? 'No node matches.' : 'No nodes yet.';
    patch(this.body, rows.length > 0 ? table : emptyState(why));
    patch(
      this.pager,
      ...(nodes.length > PAGE_ROWS ? drawPager(first, rows.length, nodes.length) : []),
    );
  }

  private turnTo(page: number): void {
    this.page = page;
    this.body.scrollTop = 0;
    this.draw();
  }

  private sorted(nodes: NodeView[]): NodeView[] {
    const { key }: Column = COLUMNS[this.sortedBy];
    return nodes
      .map((node) => ({ node, value: key(node) }))
      .sort((a, b) => compare(a.value, b.value, this.direction) || a.node.id - b.node.id)
      .map(({ node }) => node);
  }

  private drawHead(): HTMLElement {
    const order = this.direction > 0 ? 'ascending' : 'descending';
    const cells = Object.keys(COLUMNS).map((heading) =>
      html(
        'th',
        { scope: 'col', ...(heading === this.sortedBy && { 'aria-sort': order }) },
        actionButton('sort', heading, { class: 'link-button' }, heading),
      ),
    );
    return html('tr', {}, ...cells);
  }
}

type Key = ReturnType<Column['key']>;

function compare(a: Key, b: Key, direction: number): number {
  if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
  return direction * (typeof a === 'number' ? a - Number(b) : NAME_ORDER.compare(a, String(b)));
}

/** A number finds an id or a name, and not every trouble that has a figure in it. */
function matching({ nodes }: Fleet, query: string): NodeView[] {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (node: NodeView, word: string): boolean => {
    const { id, name, role, version, troubles } = node;
    if (word === `#${id}`) return true;
    const more = /^\d+$/.test(word)
      ? []
      : [role, version, CONDITION_NAMES[conditionOf(node)], ...troubles];
    return [`node ${id}`, name, ...more].some((text) => text?.toLowerCase().includes(word));
  };
  return [...nodes.values()].filter((node) => words.every((word) => has(node, word)));
}

function drawRow(node: NodeView, fleet: Fleet): HTMLElement {
  const [name = '', ...cells] = Object.values<Column>(COLUMNS).map(({ cell }) => cell(node, fleet));
  return html(
    'tr',
    {
      class: node.health,
      'data-key': node.id,
      ...(node.id === fleet.selected && { 'aria-current': 'true' }),
    },
    html('th', { scope: 'row' }, name),
    ...cells.map((cell) => html('td', {}, cell)),
  );
}

function drawPager(first: number, shown: number, total: number): HTMLElement[] {
  const [from, to, all] = [first + 1, first + shown, total].map(formatNumber);
  return [
    html('small', {}, `${from}–${to} of ${all}`),
    actionButton('page', -1, { 'aria-label': 'Previous page' }, '‹'),
    actionButton('page', 1, { 'aria-label': 'Next page' }, '›'),
  ];
}
