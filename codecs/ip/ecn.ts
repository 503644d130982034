// Explicit congestion notification, RFC 3168.
import { checksum, fieldsOf } from './checksum.js';
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES } from './packet.js';

const CONGESTION_EXPERIENCED = 3;
const IPV4_CHECKSUM_AT = 10;
/** How far up the second byte the two ECN bits stand, for each version of IP. */
const SHIFTS: Partial<Record<number, number>> = { 4: 0, 6: 4 };

/** A copy of an IP packet that says "congestion experienced". Undefined if its sender would not react. */
export function markCongested(packet: Uint8Array): Uint8Array | undefined {
  const [first = 0, second = 0] = packet;
  const shift = SHIFTS[first >> 4];
  const isV4 = first >> 4 === 4;
  const headerBytes = isV4 ? 4 * (first & 15) : IPV6_HEADER_BYTES;
  const hasHeader = headerBytes >= IPV4_HEADER_BYTES && headerBytes <= packet.length;
  if (shift === undefined || !hasHeader) return undefined;
  if (((second >> shift) & CONGESTION_EXPERIENCED) === 0) return undefined;
  const marked = Uint8Array.from(packet);
  marked[1] = second | (CONGESTION_EXPERIENCED << shift);
  if (isV4) {
    const fields = fieldsOf(marked);
    fields.setUint16(IPV4_CHECKSUM_AT, 0);
    fields.setUint16(IPV4_CHECKSUM_AT, checksum(marked.subarray(0, headerBytes)));
  }
  return marked;
}
