// A node's last report, as tables.
import { formatPath } from '../../agent/fleet/event-text.js';
import { html } from '../common/dom.js';
import type { Child } from '../common/dom.js';
import { explainDrops } from '../common/drop-reasons.js';
import { formatDbm, formatNumber, formatPercent, formatSpan, NO_VALUE } from '../common/format.js';
import { note, table } from '../common/widgets.js';
import type { StateReport } from '../../agent/fleet/reports.js';
import type { NodeDetail, NodeView } from '../../agent/fleet/monitor/view.js';
import type { Fleet } from './fleet.js';
import { nodeButton, reportAge } from './parts.js';
import { swatchOf } from './signal-history.js';
import type { SignalChart } from './signal-history.js';

/** A slower change is noise. */
const STEADY_DB_PER_S = 0.2;

export function drawFacts(node: NodeView, fleet: Fleet): HTMLElement {
  const { role, head, via, position, uptimeMs, version } = node;
  return facts({
    Report: reportAge(node, fleet),
    Via: via && nodeButton(via, fleet),
    Cluster:
      role === 'head' ? role : head && html('span', {}, `${role} of `, nodeButton(head, fleet)),
    Position: position
      ? `${position.latitudeDeg.toFixed(5)}, ${position.longitudeDeg.toFixed(5)}`
      : 'unknown',
    Uptime: uptimeMs && formatSpan(uptimeMs),
    Version: version,
    'Key epoch': node.fleet && String(node.fleet.epoch),
    Settings:
      node.fleet && (node.fleet.settings ? `change ${node.fleet.settings}` : 'its own file'),
  });
}

export function drawSections(detail: NodeDetail, fleet: Fleet, chart: SignalChart): HTMLElement[] {
  const { state } = detail;
  if (!state) return [];
  const caveat = 'These figures are from its last report, and may no longer hold.';
  return [
    ...(fleet.nodes.get(state.id)?.health === 'online' ? [] : [note(caveat)]),
    section('Signal', 'RSSI, dBm', ...chart.draw(detail, fleet.past ? detail.nowMs : fleet.nowMs)),
    section('Neighbours', '', drawNeighbors(state, detail, fleet)),
    section('Flows', 'kbit/s', drawFlows(state)),
    section('Radios', '', drawRadios(state)),
    section('Packets', 'since it started', ...drawCounters(state)),
  ];
}

function section(title: string, unit: string, ...children: HTMLElement[]): HTMLElement {
  const heading = html('h3', {}, `${title} `, html('small', {}, unit));
  return html(
    'div',
    { role: 'group', 'aria-label': title, 'data-key': title },
    heading,
    ...children,
  );
}

function facts(values: Record<string, Child | 0 | undefined>): HTMLElement {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    value ? [html('dt', {}, name), html('dd', {}, value)] : [],
  );
  return html('dl', {}, ...pairs);
}

function flagged(text: string, isBad: boolean): Child {
  return isBad ? html('strong', { class: 'bad' }, text) : text;
}

function drawNeighbors({ neighbors }: StateReport, detail: NodeDetail, fleet: Fleet): HTMLElement {
  if (neighbors.length === 0) return note('None in reach.');
  const rows = neighbors.map(({ id, radio, up, trouble, quality, rssiDbm, trendDbPerS = 0 }) => [
    html('span', {}, swatchOf(detail, id, radio), nodeButton(id, fleet)),
    radio,
    flagged(up ? (trouble ?? 'up') : 'down', !up || trouble !== undefined),
    formatPercent(quality),
    rssiDbm === undefined ? NO_VALUE : `${formatDbm(rssiDbm)} ${trendArrow(trendDbPerS)}`,
  ]);
  return table(['Node', 'Radio', 'Link', 'Quality', 'dBm'], rows);
}

function trendArrow(dbPerS: number): string {
  if (Math.abs(dbPerS) < STEADY_DB_PER_S) return '→';
  return dbPerS > 0 ? '↑' : '↓';
}

function drawFlows({ flows }: StateReport): HTMLElement {
  if (flows.length === 0) return note('None start, pass or end here.');
  const rows = flows.map(({ source, destination, path, state, askedKbps = 0, rateKbps }) => [
    path.length > 0 ? formatPath(path) : `${source} to ${destination}`,
    flagged(state === 'noPath' ? 'no path' : state, state !== 'granted'),
    askedKbps ? formatNumber(askedKbps) : NO_VALUE,
    flagged(askedKbps || rateKbps ? formatNumber(rateKbps) : 'best effort', rateKbps < askedKbps),
  ]);
  return table(['Path', 'State', 'Asked', 'Granted'], rows);
}

function drawRadios({ radios }: StateReport): HTMLElement {
  const rows = radios.map(({ name, role, up, bitrateKbps, reservedShare }) => [
    name,
    role,
    flagged(up ? 'up' : 'down', !up),
    formatNumber(bitrateKbps),
    formatPercent(reservedShare),
  ]);
  return table(['Radio', 'Role', 'State', 'kbit/s', 'Reserved'], rows);
}

function drawCounters({ counters: { packets, drops } }: StateReport): HTMLElement[] {
  const counts = new Map(Object.entries(drops).sort(([, a], [, b]) => b - a));
  const totals = facts({
    Sent: formatNumber(packets.sent),
    Delivered: formatNumber(packets.delivered),
    Forwarded: formatNumber(packets.forwarded),
    Dropped: formatNumber([...counts.values()].reduce((sum, count) => sum + count, 0)),
  });
  const figureOf = (reason: string): string => ` ${formatNumber(counts.get(reason) ?? 0)}`;
  return [totals, explainDrops([...counts.keys()], figureOf)];
}
