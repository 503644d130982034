// The clear header of a frame. firmware-docs/reference/wire-format.md draws the layout.
import { readUint, writeUint } from '../bytes.js';

export const WIRE_VERSION = 1;
export const MAX_NODE_ID = 65534;
export const SALT_BYTES = 12;
/** No flag tells them apart. Release 0.1.0 so takes a full tag for a stranger's, and starts a handshake. */
export const TAG_BYTES = { short: 8, full: 16 } as const;
export const FULL_COUNTER_BYTES = 6;

export const FLAG_FRAGMENT = 0x08;
const FLAG_CLEAR = 0x04;
const FLAG_SALTED = 0x02;
const FLAG_UNICAST = 0x01;
const SHORT_COUNTER_BYTES = 4;

export interface FrameHeader {
  readonly from: number;
  /** Undefined in a broadcast. */
  readonly to?: number;
  /** Whole in a salted frame; otherwise only the low 32 bits travel. */
  readonly counter: number;
  /** Present only in a handshake, from which the receiver derives the sender's key. */
  readonly salt?: Uint8Array;
  readonly encrypted: boolean;
  /** Only for sealing. A receiver goes by what the sender has announced. */
  readonly hasFullTag?: boolean;
}

export function tagBytesOf(hasFullTag = false): number {
  return hasFullTag ? TAG_BYTES.full : TAG_BYTES.short;
}

/** What sealing adds to a unicast frame. */
export function sealBytesOf(hasFullTag: boolean): number {
  return headerBytes(FLAG_UNICAST) + tagBytesOf(hasFullTag);
}

function headerBytes(flags: number): number {
  const counterAndSalt =
    flags & FLAG_SALTED ? FULL_COUNTER_BYTES + SALT_BYTES : SHORT_COUNTER_BYTES;
  return 3 + (flags & FLAG_UNICAST ? 2 : 0) + counterAndSalt;
}

function flagsOf({ to, salt, encrypted }: FrameHeader): number {
  return (
    (to === undefined ? 0 : FLAG_UNICAST) | (salt ? FLAG_SALTED : 0) | (encrypted ? 0 : FLAG_CLEAR)
  );
}

export function headerBytesOf(header: FrameHeader): number {
  return headerBytes(flagsOf(header));
}

export function writeHeader(frame: Uint8Array, header: FrameHeader): void {
  const { from, to, counter, salt } = header;
  frame[0] = (WIRE_VERSION << 4) | flagsOf(header);
  let at = writeUint(frame, 1, 2, from);
  if (to !== undefined) at = writeUint(frame, at, 2, to);
  at = writeUint(frame, at, salt ? FULL_COUNTER_BYTES : SHORT_COUNTER_BYTES, counter);
  if (salt) frame.set(salt, at);
}

/** Nothing that is read from such a frame shares its memory: it is whole, encrypted, and no handshake. */
export function isEncryptedUnicast(frame: Uint8Array): boolean {
  return frame[0] === ((WIRE_VERSION << 4) | FLAG_UNICAST);
}

export interface SealedFrame extends FrameHeader {
  readonly bytes: Uint8Array;
  readonly bodyAt: number;
}

export function readFrame(frame: Uint8Array): SealedFrame | 'malformedFrame' | 'unknownVersion' {
  const flags = frame[0];
  if (flags === undefined) return 'malformedFrame';
  if (flags >> 4 !== WIRE_VERSION) return 'unknownVersion';
  const bodyAt = headerBytes(flags);
  if (flags & FLAG_FRAGMENT || frame.length < bodyAt + TAG_BYTES.short) return 'malformedFrame';

  const from = readUint(frame, 1, 2);
  if (from < 1 || from > MAX_NODE_ID) return 'malformedFrame';
  const to = flags & FLAG_UNICAST ? readUint(frame, 3, 2) : undefined;
  const counterAt = to === undefined ? 3 : 5;
  const salt = flags & FLAG_SALTED ? frame.subarray(bodyAt - SALT_BYTES, bodyAt) : undefined;
  const counter = readUint(frame, counterAt, salt ? FULL_COUNTER_BYTES : SHORT_COUNTER_BYTES);
  return { from, to, counter, salt, encrypted: !(flags & FLAG_CLEAR), bytes: frame, bodyAt };
}
