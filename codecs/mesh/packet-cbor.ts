// A short cut for the two messages that every packet travels in. It gives the very bytes and values
// that cbor.ts would, at a fraction of the cost, and leaves it whatever is in any way unusual.
import { MAX_PAYLOAD_BYTES, MAX_SPAN, MAX_U32 } from './fields.js';
import { CODES } from './messages.js';
import type { MessageOf } from './messages.js';

const ARRAY = 0x80;
const BYTES = 0x40;
const NULL = 0xf6;
/** Heads up to this hold their number themselves. The next three say that 1, 2 or 4 bytes follow. */
const TINY = 23;

type Data = MessageOf<'data'>;
type Numbered = MessageOf<'numbered'>;

export function writeData({ label, seq, hops, payload }: Data): Uint8Array {
  const widths = widthOf(label) + widthOf(seq) + widthOf(hops) + widthOf(payload.length);
  const bytes = Buffer.allocUnsafe(6 + widths + payload.length);
  bytes[0] = ARRAY | 5;
  bytes[1] = CODES.data;
  let at = writeHead(bytes, 2, 0, label);
  at = writeHead(bytes, at, 0, seq);
  at = writeHead(bytes, at, 0, hops);
  at = writeHead(bytes, at, BYTES, payload.length);
  bytes.set(payload, at);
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
    if (!reader.opens(5, CODES.data)) return undefined;
    messages.push({
      type: 'data',
      label: reader.head(0, MAX_U32),
      seq: reader.head(0, MAX_U32),
      hops: reader.head(0, 0xff),
      payload: reader.byteString(),
    });
  }
  return reader.at === bytes.length ? messages : undefined;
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
