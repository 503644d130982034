// Fits a node's state and events into one packet.
import { encodeItem } from '../../../codecs/mesh/cbor.js';
import type { FlowStatus, NeighborStatus } from '../../protocol/status.js';
import { minBy } from '../../protocol/support/numbers.js';
import type { EventReport, StateReport, TrimmedList } from '../reports.js';
import { EVENT, STATE } from './layouts.js';

/** With its headers, this is one frame on Wi-Fi or UDP. */
export const REPORT_BYTES = 1150;
const EVENTS_BYTES = REPORT_BYTES / 2;
/** No more of anything could fit. */
const MAX_ITEMS = 64;
const KEPT_SHARE = 0.85;
const LISTS = ['neighbors', 'flows', 'routes', 'warnings', 'radios'] as const;

/** Takes the oldest events that fit, and as much of the state as does. */
export function packReport(whole: StateReport, waiting: readonly EventReport[]): Uint8Array {
  let events = waiting.slice(0, MAX_ITEMS);
  while (events.length > 1 && pack({}, events).length > EVENTS_BYTES)
    events = events.slice(0, Math.floor(KEPT_SHARE * events.length));

  let state = LISTS.reduce((cut, name) => trim(cut, name, MAX_ITEMS), whole);
  for (;;) {
    const body = pack(state, events);
    const name = body.length > REPORT_BYTES && longestList(state);
    if (!name) return body;
    state = trim(state, name, Math.floor(KEPT_SHARE * (state[name]?.length ?? 0)));
  }
}

/** The packet says whose they are. */
function pack(state: Partial<StateReport>, events: readonly EventReport[]): Uint8Array {
  const texts: string[] = [];
  const packedState = STATE.pack({ ...state, id: undefined }, texts);
  const packedEvents = events.map((event) => EVENT.pack({ ...event, node: undefined }, texts));
  return encodeItem([texts, packedState, packedEvents]);
}

function longestList(state: StateReport): TrimmedList | undefined {
  const filled = LISTS.filter((name) => state[name]?.length);
  return minBy(filled, (name) => -pack({ [name]: state[name] }, []).length);
}

function trim(state: StateReport, name: TrimmedList, kept: number): StateReport {
  const lost = (state[name]?.length ?? 0) - kept;
  if (lost <= 0) return state;
  const omitted = { ...state.omitted, [name]: (state.omitted?.[name] ?? 0) + lost };
  return { ...state, [name]: byInterest(state, name).slice(0, kept), omitted };
}

function byInterest(state: StateReport, name: TrimmedList): readonly unknown[] {
  if (name === 'neighbors') return state.neighbors.toSorted((a, b) => ofLink(b) - ofLink(a));
  if (name === 'flows') return state.flows.toSorted((a, b) => ofFlow(b) - ofFlow(a));
  return state[name] ?? [];
}

/** Links in trouble, then the best, which are the likeliest to carry traffic. */
function ofLink({ up, trouble, quality }: NeighborStatus): number {
  return up ? (trouble ? 2 : quality) : -1;
}

/** Flows in trouble, then those that no other node tells in full, then reserved ones. */
function ofFlow({ state, role, rateKbps }: FlowStatus): number {
  return 4 * Number(state !== 'granted') + 2 * Number(role === 'source') + Number(rateKbps > 0);
}
