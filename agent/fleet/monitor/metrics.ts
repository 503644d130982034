import type { StateReport } from '../reports.js';
import { Exposition } from './exposition.js';
import type { Fleet } from './fleet.js';
import type { History } from './history/history.js';
import type { Streams } from './streams.js';
import type { NodeDetail } from './view.js';

const NODES_A_FLUSH = 32;
const METRICS = {
  broker_connected: ['Whether the monitor has its broker'],
  messages_received_total: ['Messages from the broker'],
  messages_skipped_total: ['Messages that could not be used', 'reason'],
  streams: ['Pages that are watching'],
  streams_cut_off_total: ['Pages that were cut off for reading too slowly'],
  history_recording: ['Whether the monitor can write its history'],
  history_lost_events_total: ['Events that were lost while it could not'],
  nodes: ['Nodes in each state of health', 'health'],
  node_info: ["A node's name and version", 'node', 'name', 'version'],
  node_up: ['Whether a node is online, and neither stale nor offline', 'node'],
  node_troubles: ['How many things are wrong with a node', 'node'],
  node_sample_age_seconds: ["The age of a node's last report", 'node'],
  node_uptime_seconds: ['How long its agent has run', 'node'],
  node_key_epoch: ['The epoch of its network key', 'node'],
  node_settings: ['The number of the newest change of configuration that it has kept', 'node'],
  node_packets_total: ['Packets sent, delivered and forwarded', 'node', 'kind'],
  node_transmitted_bytes_total: ['Bytes handed to its radios', 'node', 'kind'],
  node_route_changes_total: ['Paths that it changed', 'node'],
  node_resends_total: ['Packets sent again on the same link', 'node'],
  node_drops_total: ['What it threw away', 'node', 'reason'],
  radio_up: ['Whether a radio works', 'node', 'radio'],
  radio_reserved_ratio: ["The share of a radio's airtime that is reserved", 'node', 'radio'],
  link_quality_ratio: ['The chance of a round trip', 'node', 'neighbor', 'radio'],
  link_rssi_dbm: ["A neighbour's signal", 'node', 'neighbor', 'radio'],
  flow_asked_bits_per_second: ['What flows asked to reserve', 'node', 'destination', 'port'],
  flow_granted_bits_per_second: ['What they were granted', 'node', 'destination', 'port'],
} as const;

type Add = Exposition<keyof typeof METRICS>['add'];

/** Made afresh for each scrape, so that a series ends with its node or link. */
export function scrape(fleet: Fleet, streams: Streams, history: History): Buffer {
  const exposition = new Exposition('forehop_', METRICS);
  const add: Add = (...series) => exposition.add(...series);
  add('broker_connected', Number(fleet.broker.state === 'connected'));
  add('messages_received_total', fleet.received);
  for (const [reason, count] of Object.entries(fleet.skipped))
    add('messages_skipped_total', count, reason);
  add('streams', streams.count);
  add('streams_cut_off_total', streams.cutOff);
  add('history_recording', Number(!history.view.problem));
  add('history_lost_events_total', history.lostEvents);
  const counts = { online: 0, stale: 0, offline: 0 };
  for (const report of fleet.reports()) {
    addNode(add, report);
    if (++counts[report.node.health] % NODES_A_FLUSH === 0) exposition.flush();
  }
  for (const [health, count] of Object.entries(counts)) add('nodes', count, health);
  return exposition.bytes();
}

function addNode(add: Add, { nowMs, node, state }: Omit<NodeDetail, 'signals'>): void {
  const { id, name = '', version = '', health, troubles, sampledAtMs } = node;
  add('node_info', 1, id, name, version);
  add('node_up', Number(health === 'online'), id);
  add('node_troubles', troubles.length, id);
  if (sampledAtMs !== undefined) add('node_sample_age_seconds', (nowMs - sampledAtMs) / 1000, id);
  if (node.fleet) add('node_key_epoch', node.fleet.epoch, id);
  if (node.fleet) add('node_settings', node.fleet.settings, id);
  // Old figures would draw a flat and healthy line.
  if (!state || health !== 'online') return;
  addCounters(add, state);
  addMesh(add, state);
}

function addCounters(add: Add, { id, uptimeMs, counters }: StateReport): void {
  const { packets, tx, routeChanges, resends, drops } = counters;
  add('node_uptime_seconds', uptimeMs / 1000, id);
  for (const kind of ['sent', 'delivered', 'forwarded'] as const)
    add('node_packets_total', packets[kind], id, kind);
  for (const kind of ['data', 'ack', 'beacon', 'routing'] as const)
    add('node_transmitted_bytes_total', tx[kind].bytes, id, kind);
  add('node_route_changes_total', routeChanges, id);
  add('node_resends_total', resends, id);
  for (const [reason, count] of Object.entries(drops)) add('node_drops_total', count, id, reason);
}

function addMesh(add: Add, { id, radios, neighbors, flows }: StateReport): void {
  for (const { name, up, reservedShare } of radios) {
    add('radio_up', Number(up), id, name);
    add('radio_reserved_ratio', reservedShare, id, name);
  }
  for (const { id: neighbor, radio, up, quality, rssiDbm } of neighbors) {
    if (!up) continue;
    add('link_quality_ratio', quality, id, neighbor, radio);
    if (rssiDbm !== undefined) add('link_rssi_dbm', rssiDbm, id, neighbor, radio);
  }
  for (const { source, destination, port, askedKbps, rateKbps } of flows) {
    if (source !== id || !askedKbps) continue;
    add('flow_asked_bits_per_second', 1000 * askedKbps, id, destination, port);
    add('flow_granted_bits_per_second', 1000 * rateKbps, id, destination, port);
  }
}
