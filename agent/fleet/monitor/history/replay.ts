// The fleet and its nodes at a past moment, in the forms that the page has for the present.
import type { StateReport } from '../../reports.js';
import { SIGNAL_SAMPLES, SignalLog } from '../signal-log.js';
import { NO_REPORT, summarize } from '../summary.js';
import type { LogEntry, Moment, NodeDetail, NodeView } from '../view.js';
import { MINUTE_MS } from './retention.js';
import type { Sample } from './sample-table.js';
import { idAt, timeOf } from './schema.js';
import type { Store } from './store.js';

const MAX_REROUTES = 50;
const UNRECORDED = 'the monitor was not recording at this time';

export function momentAt(store: Store, atMs: number): Moment {
  const recordedMs = store.lastRecordedMs(atMs);
  const isRecorded = recordedMs === atMs;
  const samples = recordedMs === undefined ? [] : store.samples.fleetAt(recordedMs);
  const nodes = samples.map((sample) => viewOf(sample, stateOf(sample), isRecorded));
  return { atMs, isRecorded, nodes, log: reroutesBefore(store, atMs) };
}

export function detailAt(store: Store, node: number, atMs: number): NodeDetail | undefined {
  const recordedMs = store.lastRecordedMs(atMs);
  if (recordedMs === undefined) return undefined;
  const samples = store.samples.ofNode(node, recordedMs, SIGNAL_SAMPLES);
  const signals = new SignalLog();
  let state: StateReport | undefined;
  for (const sample of samples) {
    const formerUptimeMs = state?.uptimeMs ?? 0;
    state = stateOf(sample);
    if (sample.health !== 'online' || (state?.uptimeMs ?? 0) < formerUptimeMs) signals.interrupt();
    if (state && sample.health === 'online') signals.add(sample.sampledAtMs ?? 0, state.neighbors);
  }
  const last = samples.at(-1);
  const view = last && viewOf(last, state, recordedMs === atMs);
  return view && { nowMs: atMs, node: view, state, signals: signals.histories };
}

function stateOf({ json }: Sample): StateReport | undefined {
  return json ? JSON.parse(json) : undefined;
}

/** Nothing looks healthy at a time of which there is no record. */
function viewOf(sample: Sample, state: StateReport | undefined, isRecorded: boolean): NodeView {
  const { node: id, health, troubles, sampledAtMs, position } = sample;
  const summary = state ? summarize(state) : NO_REPORT;
  const view = { id, health, sampledAtMs, ...summary, position, troubles };
  return isRecorded ? view : { ...view, health: 'stale', troubles: [UNRECORDED] };
}

function reroutesBefore(store: Store, atMs: number): LogEntry[] {
  const span = { after: idAt(atMs - MINUTE_MS), before: idAt(atMs + 1) };
  const { events } = store.events.scan({ filter: 'reroutes', words: [], ...span }, MAX_REROUTES);
  return events.reverse().map(({ cursor, node, type, level, text, ...fields }) => {
    const { flow, destination, path, formerPath } = fields;
    const reroute = (path && { flow, destination, path, formerPath }) as LogEntry['reroute'];
    return { seq: cursor, atMs: timeOf(cursor), node, type, level, text, reroute };
  });
}
