import { Encoder } from 'cbor-x';
import { Compile } from 'typebox/schema';
import { view } from '../bytes.js';
import { unpackBulk } from './bulk.js';
import { CODES } from './codes.js';
import { SCHEMAS } from './messages.js';
import type { Message, MessageType } from './messages.js';
import { readPackets } from './packet-cbor.js';

const cbor = new Encoder({ tagUint8Array: false, useRecords: false, mapsAsObjects: false });

interface Layout {
  readonly type: MessageType;
  readonly fields: readonly string[];
  /** Compiled at the start, or a repair would wait for it at each node that it is new to. */
  readonly validator: { Check(value: unknown): boolean };
}

const LAYOUTS = new Map<unknown, Layout>(
  (Object.keys(SCHEMAS) as MessageType[]).map((type) => [
    CODES[type],
    { type, fields: Object.keys(SCHEMAS[type].properties), validator: Compile(SCHEMAS[type]) },
  ]),
);

export function encodeMessage(message: Message): Uint8Array {
  const code = CODES[message.type];
  const values: Record<string, unknown> = message;
  const item: unknown[] = [code];
  for (const field of LAYOUTS.get(code)?.fields ?? []) item.push(values[field] ?? null);
  while (item.at(-1) === null) item.pop();
  return cbor.encode(item);
}

/** Stands in for a message that cannot be read, so that its neighbours in the frame still can. */
export interface Unreadable {
  readonly type: 'unreadable';
  readonly reason: 'unknownMessage' | 'malformedMessage';
}

const UNKNOWN: Unreadable = { type: 'unreadable', reason: 'unknownMessage' };
const MALFORMED: Unreadable = { type: 'unreadable', reason: 'malformedMessage' };

/** The last signalling read. Simulated nodes share a process, and many get the very same broadcast. */
let last: { bytes?: Uint8Array; messages: readonly (Message | Unreadable)[] } = { messages: [] };

/**
 * Reads a CBOR sequence of messages. Never throws. Byte strings share the input's memory, which
 * must not change afterwards.
 */
export function decodeMessages(bytes: Uint8Array): readonly (Message | Unreadable)[] {
  if (bytes === last.bytes) return last.messages;
  const packets = readPackets(bytes);
  if (packets) return packets;
  last = { bytes, messages: decodeSlowly(bytes) };
  return last.messages;
}

/** For a message's byte string that holds CBOR of its own. */
export function encodeItem(item: unknown): Uint8Array {
  return cbor.encode(item);
}

/** Reads a CBOR sequence, without checking what it holds. Undefined if it is malformed. */
export function decodeItems(bytes: Uint8Array): unknown[] | undefined {
  if (!isPlainCbor(bytes)) return undefined;
  try {
    return cbor.decodeMultiple(bytes) ?? [];
  } catch {
    return undefined;
  }
}

function decodeSlowly(bytes: Uint8Array): (Message | Unreadable)[] {
  const items = decodeItems(bytes);
  if (!items) return [MALFORMED];
  const messages: (Message | Unreadable)[] = [];
  for (const item of items) {
    const message = toMessage(item);
    if (message.type !== 'bulk') messages.push(message);
    else if (!unpackBulk(message.packet, 0, message.packet.length, messages))
      messages.push(MALFORMED);
  }
  return messages;
}

function toMessage(item: unknown): Message | Unreadable {
  if (!Array.isArray(item) || typeof item[0] !== 'number') return MALFORMED;
  const layout = LAYOUTS.get(item[0]);
  if (!layout) return UNKNOWN;
  const message: Record<string, unknown> = { type: layout.type };
  layout.fields.forEach((field, index) => {
    const value: unknown = item[index + 1];
    if (value !== null && value !== undefined) message[field] = value;
  });
  return layout.validator.Check(message) ? (message as Message) : MALFORMED;
}

const Major = { bytes: 2, text: 3, array: 4, map: 5, tag: 6 } as const;

/**
 * True when the bytes are whole items of definite length without tags. The decoder would turn tags
 * into live objects, and would allocate whatever length an array claims.
 */
function isPlainCbor(input: Uint8Array): boolean {
  const bytes = view(input);
  let at = 0;
  let owedItems = 0;
  while (at < bytes.length) {
    const head = bytes.readUInt8(at++);
    const [major, info] = [head >> 5, head & 31];
    const width = info < 24 ? 0 : 1 << (info - 24);
    if (major === Major.tag || info > 27 || at + width > bytes.length) return false;
    const length = width === 0 ? info : width === 8 ? Infinity : bytes.readUIntBE(at, width);
    at += width;
    owedItems = Math.max(0, owedItems - 1);
    if (major === Major.bytes || major === Major.text) at += length;
    else if (major === Major.array) owedItems += length;
    else if (major === Major.map) owedItems += 2 * length;
  }
  return at === bytes.length && owedItems === 0;
}
