import type { StateReport } from '../../fleet/reports.js';
import type { NeighborStatus } from '../../protocol/status.js';
import { flowTable } from '../flows.js';
import { nodeText } from '../names.js';
import type { Names } from '../names.js';
import { neighborTable } from '../neighbors.js';
import { durationText } from '../output.js';
import { Meter } from './meter.js';
import type { Line } from './meter.js';

/** Rates are taken over about this time. */
const RATE_SPAN_MS = 2000;
const MAX_WARNINGS = 3;

/** What is left open is taken from the first link that fits the rest. */
export interface LinkChoice {
  readonly id?: number;
  readonly radio?: string;
}

/** What `top` shows, made from one status after another. It does no I/O. */
export class TopView {
  meter = new Meter();
  names: Names = new Map();
  private statuses: StateReport[] = [];

  constructor(
    public choice: LinkChoice,
    private status: StateReport,
  ) {
    this.add(status);
  }

  add(status: StateReport): void {
    this.status = status;
    this.statuses = [
      ...this.statuses.filter((one) => status.uptimeMs - one.uptimeMs <= RATE_SPAN_MS),
      status,
    ];
    const fitting = status.neighbors.filter((one) => this.fits(one));
    const link = fitting.find(({ up }) => up) ?? fitting[0];
    if (link) this.choice = { id: link.id, radio: link.radio };
    this.meter.add(
      link,
      status.radios.find(({ name }) => name === this.choice.radio),
    );
  }

  /** Meters the link so many rows further down. */
  move(rows: number): void {
    const { neighbors } = this.status;
    const link = neighbors.at(
      (neighbors.findIndex((one) => this.fits(one)) + rows) % neighbors.length,
    );
    if (!link || this.fits(link)) return;
    [this.choice, this.meter] = [{ id: link.id, radio: link.radio }, new Meter()];
    this.add(this.status);
  }

  lines(columns: number, rows: number): Line[] {
    const { status, names, choice } = this;
    const { id, name, uptimeMs, warnings, neighbors, flows } = status;
    const peer = choice.id === undefined ? 'any node' : nodeText(choice.id, names);
    const more =
      warnings.length > MAX_WARNINGS
        ? [`${warnings.length - MAX_WARNINGS} more in "forehop status"`]
        : [];
    const head: Line[] = [
      {
        text: `node ${id}${name ? ` (${name})` : ''}, up ${durationText(uptimeMs)}${status.drained ? ', drained' : ''}`,
        tone: 'heading',
      },
      { text: this.rates },
      ...[...warnings.slice(0, MAX_WARNINGS), ...more].map((text): Line => ({
        text: `warning: ${text}`,
        tone: 'weak',
      })),
      { text: '' },
      { text: `Signal from ${peer}${choice.radio ? ` on ${choice.radio}` : ''}`, tone: 'heading' },
      ...this.meter.lines(columns),
    ];
    const chosen = neighbors.findIndex((one) => this.fits(one));
    const links = section(neighborTable(neighbors, names), rows - head.length, chosen);
    return [
      ...head,
      ...links,
      ...section(flowTable(flows, names), rows - head.length - links.length, -1),
    ];
  }

  private get rates(): string {
    const [first = this.status, last] = [this.statuses[0], this.status];
    const seconds = (last.uptimeMs - first.uptimeMs) / 1000;
    const rateOf = (count: (status: StateReport) => number): number | string =>
      seconds > 0 ? Math.round((count(last) - count(first)) / seconds) : '-';
    const kinds = (['sent', 'delivered', 'forwarded'] as const).map(
      (kind) => `${rateOf(({ counters }) => counters.packets[kind])} ${kind}`,
    );
    const dropped = rateOf(({ counters }) =>
      Object.values(counters.drops).reduce((a, b) => a + b, 0),
    );
    return `packets a second: ${kinds.join(', ')}, ${dropped} dropped`;
  }

  private fits({ id, radio }: NeighborStatus): boolean {
    return id === (this.choice.id ?? id) && radio === (this.choice.radio ?? radio);
  }
}

/** A table in at most so many rows, scrolled to keep its chosen one in view. */
function section([header = '', ...entries]: string[], rows: number, chosen: number): Line[] {
  const room = rows - 2;
  if (entries.length === 0 || room < 1) return [];
  const first = Math.max(0, chosen + 1 - room);
  const hidden = entries.length > room ? `(${room} of ${entries.length} shown)` : '';
  const shown = entries.map((text, at): Line => ({
    text,
    tone: at === chosen ? 'chosen' : 'plain',
  }));
  return [{ text: hidden }, { text: header, tone: 'heading' }, ...shown.slice(first, first + room)];
}
