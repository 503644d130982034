// A numbered packet under one header of fixed layout, which firmware-docs/reference/wire-format.md draws. As two
// CBOR messages, a full IP packet would outgrow its frame once its numbers are large. And only frames of
// one length can cross the kernel together.
import { readUint, writeUint } from '../bytes.js';
import { part } from '../slabs.js';
import { BULK_HEADER_BYTES, MAX_PAYLOAD_BYTES, MAX_SPAN } from './fields.js';
import type { MessageOf } from './messages.js';

type Data = MessageOf<'data'>;
type Numbered = MessageOf<'numbered'>;

/** Below this, the few bytes that CBOR saves are worth more. */
export const LEAST_BULK_PAYLOAD_BYTES = 1024;
const AT = { seq: 2, ackMs: 4, label: 6, number: 10, hops: 14, after: 15, deadlineMs: 17 };
/** The first two bytes hold these, and below them `behind`. */
const LANE_SHIFT = 14;
const OPENING = 0x2000;
const HAS_DEADLINE = 0x1000;
const NO_LANE = 3;
const NO_ACK_MS = 0xffff;
/** It means the same as none. */
const USUAL_AFTER = 1;

export function bulkBytes({ payload, deadlineMs }: Data): number {
  const { plain, withDeadline } = BULK_HEADER_BYTES;
  return payload.length + (deadlineMs === undefined ? plain : withDeadline);
}

/** Returns where it ends. */
export function packBulk(bytes: Uint8Array, at: number, header: Numbered, data: Data): number {
  const { ackMs } = header;
  const { payload, deadlineMs } = data;
  const flags = (header.opening ? OPENING : 0) | (deadlineMs === undefined ? 0 : HAS_DEADLINE);
  writeUint(bytes, at, 2, (header.lane << LANE_SHIFT) | flags | header.behind);
  writeUint(bytes, at + AT.seq, 2, header.seq);
  writeUint(
    bytes,
    at + AT.ackMs,
    2,
    ackMs === undefined ? NO_ACK_MS : Math.min(ackMs, NO_ACK_MS - 1),
  );
  writeUint(bytes, at + AT.label, 4, data.label);
  writeUint(bytes, at + AT.number, 4, data.seq);
  writeUint(bytes, at + AT.hops, 1, data.hops);
  let end = writeUint(bytes, at + AT.after, 2, data.after ?? USUAL_AFTER);
  if (deadlineMs !== undefined) end = writeUint(bytes, end, 4, deadlineMs);
  bytes.set(payload, end);
  return end + payload.length;
}

/** Adds the two messages that this range stands for. False if it is malformed. */
export function unpackBulk(
  bytes: Uint8Array,
  at: number,
  end: number,
  messages: { push(header: Numbered, data: Data): unknown },
): boolean {
  const first = readUint(bytes, at, 2);
  const lane = first >> LANE_SHIFT;
  const hasDeadline = (first & HAS_DEADLINE) !== 0;
  const payloadAt = at + (hasDeadline ? BULK_HEADER_BYTES.withDeadline : BULK_HEADER_BYTES.plain);
  if (lane === NO_LANE || payloadAt > end || end - payloadAt > MAX_PAYLOAD_BYTES) return false;
  const ackMs = readUint(bytes, at + AT.ackMs, 2);
  const after = readUint(bytes, at + AT.after, 2);
  messages.push(
    {
      type: 'numbered',
      lane,
      seq: readUint(bytes, at + AT.seq, 2),
      behind: first & (MAX_SPAN - 1),
      opening: first & OPENING ? true : undefined,
      ackMs: ackMs === NO_ACK_MS ? undefined : ackMs,
    },
    {
      type: 'data',
      label: readUint(bytes, at + AT.label, 4),
      seq: readUint(bytes, at + AT.number, 4),
      hops: readUint(bytes, at + AT.hops, 1),
      payload: part(bytes, payloadAt, end),
      after: after === USUAL_AFTER ? undefined : after,
      deadlineMs: hasDeadline ? readUint(bytes, at + AT.deadlineMs, 4) : undefined,
    },
  );
  return true;
}
