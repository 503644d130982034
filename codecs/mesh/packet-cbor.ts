// A short cut for the two messages that every packet travels in. It gives the very bytes and values
// that cbor.ts would, at a fraction of the cost, and leaves it whatever is in any way unusual.
import { MAX_PAYLOAD_BYTES, MAX_SPAN, MAX_U32 } from './fields.js';
import { CODES } from './codes.js';
import type { MessageOf } from './messages.js';

const ARRAY = 0x80;
const BYTES = 0x40;
const NULL = 0xf6;
/** The fields of a returned packet stand between `payload` and `after`. */
const NULLS = 3;
/** Heads up to this hold their number themselves. The next three say that 1, 2 or 4 bytes follow. */
const TINY = 23;

type Data = MessageOf<'data'>;
type Numbered = MessageOf<'numbered'>;

export function writeData({ label, seq, hops, payload, after }: Data): Uint8Array {
  const widths = widthOf(label) + widthOf(seq) + widthOf(hops) + widthOf(payload.length);
  const tailBytes = after === undefined ? 0 : NULLS + 1 + widthOf(after);
  const bytes = Buffer.allocUnsafe(6 + widths + payload.length + tailBytes);
  bytes[0] = ARRAY | (after === undefined ? 5 : 9);
  bytes[1] = CODES.data;
  let at = writeHead(bytes, 2, 0, label);
  at = writeHead(bytes, at, 0, seq);
  at = writeHead(bytes, at, 0, hops);
  at = writeHead(bytes, at, BYTES, payload.length);
  bytes.set(payload, at);
  if (after === undefined) return bytes;
  at += payload.length;
  bytes.fill(NULL, at, at + NULLS);
  writeHead(bytes, at + NULLS, 0, after);
  return bytes;
}

export function writeNumbered({ lane, seq, behind, ackMs }: Numbered): Uint8Array {
  const tailBytes = ackMs === undefined ? 0 : 2 + widthOf(ackMs);
  const bytes = new Uint8Array(5 + widthOf(seq) + widthOf(behind) + tailBytes);
  bytes[0] = ARRAY | (ackMs === undefined ? 4 : 6);
  bytes[1] = CODES.numbered;
  bytes[2] = lane;
  const at = writeHead(bytes, writeHead(bytes, 3, 0, seq), 0, behind);
  if (ackMs === undefined) return bytes;
  bytes[at] = NULL;
  writeHead(bytes, at + 1, 0, ackMs);
  return bytes;
}

/** The bytes that a number takes after its head. */
function widthOf(value: number): number {
  return value <= TINY ? 0 : value <= 0xff ? 1 : value <= 0xffff ? 2 : 4;
}

/** Returns where it ends. */
function writeHead(bytes: Uint8Array, at: number, major: number, value: number): number {
  const width = widthOf(value);
  bytes[at++] = major | (width === 0 ? value : TINY + Math.min(width, 3));
  for (let shift = 8 * (width - 1); shift >= 0; shift -= 8) bytes[at++] = value >>> shift;
  return at;
}

/** Reads a body that holds only numbered packets, and gives up on any other. */
export function readPackets(bytes: Uint8Array): (Numbered | Data)[] | undefined {
  const reader = new Reader(bytes);
  const messages: (Numbered | Data)[] = [];
  while (reader.at < bytes.length) {
    const hasAckMs = bytes[reader.at] === (ARRAY | 6);
    if (!reader.opens(hasAckMs ? 6 : 4, CODES.numbered)) return undefined;
    const lane = reader.head(0, 2);
    const seq = reader.head(0, 0xffff);
    const behind = reader.head(0, MAX_SPAN - 1);
    if (!hasAckMs) messages.push({ type: 'numbered', lane, seq, behind });
    else if (bytes[reader.at++] !== NULL) return undefined;
    else messages.push({ type: 'numbered', lane, seq, behind, ackMs: reader.head(0, 0xffff) });
    const hasAfter = bytes[reader.at] === (ARRAY | 9);
    if (!reader.opens(hasAfter ? 9 : 5, CODES.data)) return undefined;
    const label = reader.head(0, MAX_U32);
    const number = reader.head(0, MAX_U32);
    const hops = reader.head(0, 0xff);
    const data: Data = { type: 'data', label, seq: number, hops, payload: reader.byteString() };
    for (let left = hasAfter ? NULLS : 0; left > 0; left--)
      if (bytes[reader.at++] !== NULL) return undefined;
    if (hasAfter) data.after = reader.head(0, 0xffff);
    messages.push(data);
  }
  return reader.at === bytes.length ? messages : undefined;
}

/** The port and session of an encoded `udp` message as one number, without reading the rest. */
export function udpSessionOf(message: Uint8Array): number {
  const reader = new Reader(message);
  reader.at++;
  reader.head(0, 0xff);
  return 0x10000 * reader.head(0, 0xffff) + reader.head(0, 0xffff);
}

/** Anything unexpected moves it past the end. */
class Reader {
  at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  opens(items: number, code: number): boolean {
    return this.bytes[this.at++] === (ARRAY | items) && this.bytes[this.at++] === code;
  }

  head(major: number, most: number): number {
    const { bytes } = this;
    const info = (bytes[this.at++] ?? 0) ^ major;
    let value = info <= TINY ? info : info <= TINY + 3 ? 0 : most + 1;
    if (info > TINY && value === 0)
      for (let left = 1 << (info - TINY - 1); left > 0; left--)
        value = 256 * value + (bytes[this.at++] ?? 0);
    if (value > most) this.at = bytes.length + 1;
    return value;
  }

  byteString(): Uint8Array {
    const length = this.head(BYTES, MAX_PAYLOAD_BYTES);
    return this.bytes.subarray(this.at, (this.at += length));
  }
}
