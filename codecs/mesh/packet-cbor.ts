// A short cut for the messages that packets and their acknowledgements travel in. It gives the
// very bytes and values that cbor.ts would, at a fraction of the cost, and leaves it whatever is unusual.
import { readUint, writeUint } from '../bytes.js';
import { part } from '../slabs.js';
import { bulkBytes, packBulk, unpackBulk } from './bulk.js';
import { MAX_PAYLOAD_BYTES, MAX_SPAN, MAX_U16, MAX_U32 } from './fields.js';
import { CODES } from './codes.js';
import type { MessageOf } from './messages.js';

const ARRAY = 0x80;
const BYTES = 0x40;
const TRUE = 0xf5;
const NULL = 0xf6;
/** Heads up to this hold their number themselves. The next three say that 1, 2 or 4 bytes follow. */
const TINY = 23;
const LAST_LANE = 2;
/** A `bulk` starts with its array's head, its code, and the head of a long byte string. */
const BULK_HEAD_BYTES = 6;

type Data = MessageOf<'data'>;
type Numbered = MessageOf<'numbered'>;
type Ack = MessageOf<'ack'>;
type Read = (Numbered | Data | Ack)[];

/** Only a packet that is not on its way back can take the short cut. */
export function isPlain({ returned, upstream, revision }: Data): boolean {
  return (returned ?? upstream ?? revision) === undefined;
}

/** The length of a plain packet's message. The three fields of a returned one are null in it. */
export function dataBytes({ label, seq, hops, payload, after, deadlineMs }: Data): number {
  const { length } = payload;
  const bytes = 6 + widthOf(label) + widthOf(seq) + widthOf(hops) + widthOf(length) + length;
  if (deadlineMs !== undefined) return bytes + 5 + widthOf(after ?? 0) + widthOf(deadlineMs);
  return after === undefined ? bytes : bytes + 4 + widthOf(after);
}

export function numberedBytes({ seq, behind, opening, ackMs }: Numbered): number {
  const bytes = 5 + widthOf(seq) + widthOf(behind);
  return ackMs === undefined ? bytes + (opening ? 1 : 0) : bytes + 2 + widthOf(ackMs);
}

export function bulkMessageBytes(data: Data): number {
  return BULK_HEAD_BYTES + bulkBytes(data);
}

/** Like the other writers, this returns where the message ends. */
export function writeData(bytes: Uint8Array, from: number, data: Data): number {
  const { payload, after, deadlineMs } = data;
  bytes[from] = ARRAY | (deadlineMs !== undefined ? 10 : after !== undefined ? 9 : 5);
  bytes[from + 1] = CODES.data;
  let at = writeHead(bytes, from + 2, 0, data.label);
  at = writeHead(bytes, at, 0, data.seq);
  at = writeHead(bytes, at, 0, data.hops);
  at = writeHead(bytes, at, BYTES, payload.length);
  bytes.set(payload, at);
  at += payload.length;
  if ((after ?? deadlineMs) === undefined) return at;
  bytes[at] = bytes[at + 1] = bytes[at + 2] = bytes[at + 3] = NULL;
  at = after === undefined ? at + 4 : writeHead(bytes, at + 3, 0, after);
  return deadlineMs === undefined ? at : writeHead(bytes, at, 0, deadlineMs);
}

export function writeNumbered(bytes: Uint8Array, from: number, header: Numbered): number {
  const { opening, ackMs } = header;
  bytes[from] = ARRAY | (ackMs !== undefined ? 6 : opening ? 5 : 4);
  bytes[from + 1] = CODES.numbered;
  bytes[from + 2] = header.lane;
  let at = writeHead(bytes, writeHead(bytes, from + 3, 0, header.seq), 0, header.behind);
  if (opening || ackMs !== undefined) bytes[at++] = opening ? TRUE : NULL;
  return ackMs === undefined ? at : writeHead(bytes, at, 0, ackMs);
}

export function writeBulk(bytes: Uint8Array, from: number, header: Numbered, data: Data): number {
  bytes[from] = ARRAY | 2;
  const at = writeHead(bytes, writeHead(bytes, from + 1, 0, CODES.bulk), BYTES, bulkBytes(data));
  return packBulk(bytes, at, header, data);
}

/** For one that travels on its own link, and so does not say whom it is for. */
export function writeAck(bytes: Uint8Array, from: number, ack: Ack): number {
  const { later, waitedMs } = ack;
  bytes[from] = ARRAY | (waitedMs !== undefined ? 7 : later ? 5 : 4);
  bytes[from + 1] = CODES.ack;
  bytes[from + 2] = ack.lane;
  let at = writeHead(bytes, writeHead(bytes, from + 3, 0, ack.next), 0, ack.held);
  if (later) {
    bytes.set(later, (at = writeHead(bytes, at, BYTES, later.length)));
    at += later.length;
  }
  if (waitedMs === undefined) return at;
  if (!later) bytes[at++] = NULL;
  bytes[at] = NULL;
  return writeHead(bytes, at + 1, 0, waitedMs);
}

/** The bytes that a number takes after its head. */
function widthOf(value: number): number {
  return value <= TINY ? 0 : value <= 0xff ? 1 : value <= 0xffff ? 2 : 4;
}

function writeHead(bytes: Uint8Array, at: number, major: number, value: number): number {
  const info = value <= TINY ? value : TINY + (value <= 0xff ? 1 : value <= 0xffff ? 2 : 3);
  bytes[at] = major | info;
  return info <= TINY ? at + 1 : writeUint(bytes, at + 1, 1 << (info - TINY - 1), value);
}

/** Anything unexpected moves it past the end. */
class Reader {
  at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  /** False at any other message, and at one with fields that are seldom used. */
  readInto(messages: Read): boolean {
    const items = (this.bytes[this.at++] ?? 0) - ARRAY;
    const code = this.head(0, 0xff);
    if (code === CODES.bulk && items === 2) return this.bulk(messages);
    let message: Read[number] | undefined;
    if (code === CODES.data && (items === 5 || items === 9 || items === 10))
      message = this.data(items);
    else if (code === CODES.numbered && (items === 4 || items === 6))
      message = this.numbered(items);
    else if (code === CODES.ack && (items === 4 || items === 7)) message = this.ack(items);
    if (message) messages.push(message);
    return !!message;
  }

  head(major: number, most: number): number {
    const { bytes } = this;
    const info = (bytes[this.at++] ?? 0) ^ major;
    const width = info <= TINY || info > TINY + 3 ? 0 : 1 << (info - TINY - 1);
    const value = info <= TINY ? info : width > 0 ? readUint(bytes, this.at, width) : most + 1;
    this.at = value > most ? bytes.length + 1 : this.at + width;
    return value;
  }

  private bulk(messages: Read): boolean {
    const length = this.head(BYTES, MAX_U16);
    const end = (this.at += length);
    return end <= this.bytes.length && unpackBulk(this.bytes, end - length, end, messages);
  }

  private data(items: number): Data | undefined {
    const { bytes } = this;
    const label = this.head(0, MAX_U32);
    const seq = this.head(0, MAX_U32);
    const hops = this.head(0, 0xff);
    const end = this.head(BYTES, MAX_PAYLOAD_BYTES) + this.at;
    if (end > bytes.length) return undefined;
    const payload = part(bytes, this.at, end);
    this.at = end;
    const after = items > 5 ? this.afterNulls(3, MAX_U16) : undefined;
    const deadlineMs = items > 9 ? this.afterNulls(0, MAX_U32) : undefined;
    return { type: 'data', label, seq, hops, payload, after, deadlineMs };
  }

  private numbered(items: number): Numbered {
    const lane = this.head(0, LAST_LANE);
    const seq = this.head(0, MAX_U16);
    const behind = this.head(0, MAX_SPAN - 1);
    const ackMs = items > 4 ? this.afterNulls(1, MAX_U16) : undefined;
    return { type: 'numbered', lane, seq, behind, opening: undefined, ackMs };
  }

  private ack(items: number): Ack {
    const lane = this.head(0, LAST_LANE);
    const next = this.head(0, MAX_U16);
    const held = this.head(0, MAX_U16);
    const waitedMs = items > 4 ? this.afterNulls(2, MAX_U16) : undefined;
    return { type: 'ack', lane, next, held, later: undefined, waitedMs };
  }

  /** An optional number that follows so many absent fields. */
  private afterNulls(nulls: number, most: number): number | undefined {
    const { bytes } = this;
    for (let left = nulls; left > 0; left--)
      if (bytes[this.at++] !== NULL) this.at = bytes.length + 1;
    if (bytes[this.at] !== NULL) return this.head(0, most);
    this.at++;
    return undefined;
  }
}

/** Reads a body that holds only numbered packets and acknowledgements, and gives up on any other. */
export function readPackets(bytes: Uint8Array): Read | undefined {
  const reader = new Reader(bytes);
  const messages: Read = [];
  while (reader.at < bytes.length) if (!reader.readInto(messages)) return undefined;
  return reader.at === bytes.length ? messages : undefined;
}

/** The port and session of an encoded `udp` message as one number, without reading the rest. */
export function udpSessionOf(message: Uint8Array): number {
  const reader = new Reader(message);
  reader.at++;
  reader.head(0, 0xff);
  return 0x10000 * reader.head(0, MAX_U16) + reader.head(0, MAX_U16);
}
