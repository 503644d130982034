// ICMP errors for IPv4 (RFC 792, 1191, 1812) and IPv6 (RFC 4443).
import { concat } from '../bytes.js';
import { checksum } from './checksum.js';
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, isGroupAddress, PROTOCOL } from './packet.js';
import type { IpPacket } from './packet.js';

const ICMP_HEADER_BYTES = 8;
const HOP_LIMIT = 64;
/** The longest error that every host must accept. */
const MAX_BYTES = { 4: 576, 6: 1280 };
const IPV4_ERROR_TYPES = new Set([3, 4, 5, 11, 12]);

/** The type and code of each error. */
const ERRORS = {
  noRoute: { 4: [3, 0], 6: [1, 0] },
  hostUnreachable: { 4: [3, 1], 6: [1, 3] },
  tooBig: { 4: [3, 4], 6: [2, 0] },
} as const;

export type IcmpError = keyof typeof ERRORS;

/**
 * The packet that tells the sender of `packet` why it was not delivered, or undefined where the
 * RFCs forbid one. It comes from the failed destination, because a host discards packets that
 * arrive from its own address.
 */
export function icmpError(
  packet: IpPacket,
  error: IcmpError,
  mtuBytes = 0,
): Uint8Array | undefined {
  if (!deservesError(packet)) return undefined;
  const { version, bytes, source: to, destination: from } = packet;
  const headerBytes = version === 4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
  const quoted = bytes.subarray(0, MAX_BYTES[version] - headerBytes - ICMP_HEADER_BYTES);
  const message = Buffer.alloc(ICMP_HEADER_BYTES + quoted.length);
  message.set(ERRORS[error][version]);
  message.writeUInt16BE(mtuBytes, 6);
  message.set(quoted, ICMP_HEADER_BYTES);
  return version === 4 ? wrapInIpv4(message, from, to) : wrapInIpv6(message, from, to);
}

function deservesError({ source, destination, protocol, transport }: IpPacket): boolean {
  if (!transport || isGroupAddress(destination) || isGroupAddress(source)) return false;
  if (source.every((byte) => byte === 0)) return false;
  const type = transport[0] ?? 0;
  if (protocol === PROTOCOL.icmp) return !IPV4_ERROR_TYPES.has(type);
  return protocol !== PROTOCOL.icmpv6 || type >= 128;
}

function wrapInIpv4(message: Buffer, from: Uint8Array, to: Uint8Array): Uint8Array {
  message.writeUInt16BE(checksum(message), 2);
  const header = Buffer.alloc(IPV4_HEADER_BYTES);
  header.writeUInt8(0x45, 0);
  header.writeUInt16BE(header.length + message.length, 2);
  header.set([HOP_LIMIT, PROTOCOL.icmp], 8);
  header.set(concat([from, to]), 12);
  header.writeUInt16BE(checksum(header), 10);
  return concat([header, message]);
}

function wrapInIpv6(message: Buffer, from: Uint8Array, to: Uint8Array): Uint8Array {
  const length = Uint8Array.of(message.length >> 8, message.length);
  const pseudoHeader = concat([from, to, length, Uint8Array.of(0, PROTOCOL.icmpv6)]);
  message.writeUInt16BE(checksum(concat([pseudoHeader, message])), 2);
  const start = Uint8Array.of(0x60, 0, 0, 0, ...length, PROTOCOL.icmpv6, HOP_LIMIT);
  return concat([start, from, to, message]);
}
