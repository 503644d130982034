import { Compile } from 'typebox/schema';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import { parseJson } from '../json.js';
import { EVENT_TYPES, EventSchema, StateSchema } from '../report-schemas.js';
import type { EventReport, StateReport } from '../reports.js';
import type { SkipReason } from './view.js';

export const MAX_PAYLOAD_BYTES = 512 * 1024;

const TOPIC = /\/([1-9]\d{0,4})\/(availability|state|event)$/;
const [states, events] = [Compile(StateSchema), Compile(EventSchema)];

export type Message = { readonly node: number } & (
  | { readonly kind: 'availability'; readonly isOnline: boolean }
  | { readonly kind: 'state'; readonly state: StateReport; readonly json: string }
  | { readonly kind: 'event'; readonly event: EventReport }
  /** The node's retained topics are being emptied. */
  | { readonly kind: 'cleared' }
  | { readonly kind: 'nothing' }
);

/** Anyone may have published it, so nothing about it is taken for granted. */
export function readMessage(topic: string, payload: Buffer): Message | SkipReason {
  const [, id, kind] = TOPIC.exec(topic) ?? [];
  const node = Number(id);
  if (!(node <= MAX_NODE_ID)) return 'wrongId';
  if (payload.length > MAX_PAYLOAD_BYTES) return 'tooBig';
  if (payload.length === 0) return { node, kind: kind === 'event' ? 'nothing' : 'cleared' };
  const text = payload.toString();
  if (kind === 'state') return readState(node, text);
  if (kind === 'event') return readEvent(node, text);
  if (text !== 'online' && text !== 'offline') return 'malformed';
  return { node, kind: 'availability', isOnline: text === 'online' };
}

function readState(node: number, json: string): Message | SkipReason {
  const state = parseJson(json);
  const { format } = Object(state);
  if (typeof format === 'number' && format !== 1) return 'unknownFormat';
  if (!states.Check(state)) return 'malformed';
  return state.id === node ? { node, kind: 'state', state, json } : 'wrongId';
}

function readEvent(node: number, json: string): Message | SkipReason {
  const event = parseJson(json);
  if (!events.Check(event)) return 'malformed';
  if (!EVENT_TYPES.includes(event.type)) return 'unknownFormat';
  return event.node === node ? { node, kind: 'event', event: event as EventReport } : 'wrongId';
}
