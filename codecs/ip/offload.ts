// Linux can hand a TUN device, and take from it, up to 64 KiB of a TCP stream as one packet, behind a
// `virtio_net_hdr`. That spares the host's stack most of its work. The mesh carries ordinary packets.
import { copyOf, part } from '../slabs.js';
import { fieldsOf, fold, sumOf } from './checksum.js';
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, PROTOCOL } from './packet.js';

export const OFFLOAD_HEADER_BYTES = 10;
export const MAX_READ_BYTES = OFFLOAD_HEADER_BYTES + 65_536;
/** Where the header's fields start. Those of two bytes are little-endian. */
export const OFFLOAD = { flags: 0, kind: 1, headers: 2, size: 4, sumFrom: 6, sumAt: 8 } as const;
export const NEEDS_CHECKSUM = 1;
export const KIND = { whole: 0, tcpV4: 1, tcpV6: 4 } as const;

/** Where the fields of the IPv4, IPv6 and TCP headers start. */
export const IPV4 = { length: 2, id: 4, fragment: 6, protocol: 9, sum: 10, source: 12 } as const;
export const IPV6 = { length: 4, protocol: 6, source: 8 } as const;
export const TCP = { seq: 4, ack: 8, offset: 12, flags: 13, sum: 16, leastBytes: 20 } as const;
export const TCP_FLAG = { fin: 0x01, push: 0x08, ack: 0x10, cwr: 0x80 } as const;

type Take = (packet: Uint8Array) => void;

/** Hands over the ordinary packets in one read from the device. Each is made in place, and lasts only for the call. */
export function unpackOffload(read: Uint8Array, take: Take): void {
  const packet = part(read, Math.min(read.length, OFFLOAD_HEADER_BYTES), read.length);
  if (packet.length < IPV4_HEADER_BYTES) return take(packet);
  const from = fieldOf(read, OFFLOAD.sumFrom);
  if (read[OFFLOAD.kind] !== KIND.whole)
    return split(packet, from, fieldOf(read, OFFLOAD.size), take);
  const at = from + fieldOf(read, OFFLOAD.sumAt);
  if ((read[OFFLOAD.flags] ?? 0) & NEEDS_CHECKSUM && at + 2 <= packet.length) {
    const fields = fieldsOf(packet);
    // The field holds the pseudo-header's sum. To UDP, a checksum of 0 would mean none.
    fields.setUint16(at, 0xffff - sumOf(fields, from, packet.length) || 0xffff);
  }
  take(packet);
}

function fieldOf(header: Uint8Array, at: number): number {
  return (header[at] ?? 0) | ((header[at + 1] ?? 0) << 8);
}

/**
 * Each segment's headers overwrite the end of the one before, so no data is moved. What cannot be split
 * stays whole, and is then refused for its size.
 */
function split(packet: Uint8Array, tcpAt: number, segmentBytes: number, take: Take): void {
  const dataAt = tcpAt + tcpHeaderBytes(packet, tcpAt);
  const count = Math.ceil((packet.length - dataAt) / segmentBytes);
  const isSound = tcpAt >= leastIpBytes(packet) && dataAt - tcpAt >= TCP.leastBytes;
  if (!isSound || segmentBytes === 0 || count < 1) return take(packet);

  const headers = copyOf(part(packet, 0, dataAt));
  const [original, fields] = [fieldsOf(headers), fieldsOf(packet)];
  for (let index = 0, at = 0; index < count; index++, at += segmentBytes) {
    const tcp = at + tcpAt;
    const end = Math.min(packet.length, at + dataAt + segmentBytes);
    packet.set(headers, at);
    if (isIpv4(headers)) fields.setUint16(at + IPV4.id, original.getUint16(IPV4.id) + index);
    setLength(fields, at, end - at);
    fields.setUint32(tcp + TCP.seq, original.getUint32(tcpAt + TCP.seq) + at);
    const notHere = (index > 0 ? TCP_FLAG.cwr : 0) | (index < count - 1 ? LAST_ONLY : 0);
    fields.setUint8(tcp + TCP.flags, original.getUint8(tcpAt + TCP.flags) & ~notHere);
    // The field holds the sum of the pseudo-header of the whole, which differs only in its length.
    const lengthChange = 0xffff - (packet.length - tcpAt) + end - tcp;
    fields.setUint16(tcp + TCP.sum, 0xffff - sumOf(fields, tcp, end, lengthChange));
    take(part(packet, at, end));
  }
}

const LAST_ONLY = TCP_FLAG.fin | TCP_FLAG.push;

export function isIpv4(packet: Uint8Array): boolean {
  return (packet[0] ?? 0) >> 4 === 4;
}

function leastIpBytes(packet: Uint8Array): number {
  return isIpv4(packet) ? 4 * Math.max(5, (packet[0] ?? 0) & 0x0f) : IPV6_HEADER_BYTES;
}

export function tcpHeaderBytes(packet: Uint8Array, tcpAt: number): number {
  return 4 * ((packet[tcpAt + TCP.offset] ?? 0) >> 4);
}

/** Makes the IP header at `at` that of a packet of this length. */
export function setLength(fields: DataView, at: number, packetBytes: number): void {
  const first = fields.getUint8(at);
  if (first >> 4 !== 4) return fields.setUint16(at + IPV6.length, packetBytes - IPV6_HEADER_BYTES);
  fields.setUint16(at + IPV4.length, packetBytes);
  fields.setUint16(at + IPV4.sum, 0);
  fields.setUint16(at + IPV4.sum, 0xffff - sumOf(fields, at, at + 4 * (first & 0x0f)));
}

/** For a packet with no IP options or extension headers. */
export function pseudoHeaderSum(fields: DataView, tcpAt: number, packetBytes: number): number {
  const from = tcpAt === IPV4_HEADER_BYTES ? IPV4.source : IPV6.source;
  return fold(sumOf(fields, from, tcpAt) + PROTOCOL.tcp + packetBytes - tcpAt);
}
