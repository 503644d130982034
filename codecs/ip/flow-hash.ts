import { TCP, TCP_FLAG, tcpHeaderBytes } from './offload.js';
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, PROTOCOL } from './packet.js';

const FNV = { offset: 0x811c9dc5, prime: 0x01000193 };
const PORTS_BYTES = 4;
/** The bits of an IPv4 header's seventh byte that any fragment sets, unless its eighth does. */
const FRAGMENT_BITS = 0x3f;
/** TCP's flags other than the two of ECN. */
const PLAIN_FLAGS = 0x3f;

/**
 * A number that all packets of one connection share: the FNV-1a hash of their addresses, protocol
 * and ports. Fragments have no ports, and go by the rest. It makes no objects, as every packet needs it.
 */
export function flowHash(packet: Uint8Array): number {
  const isV4 = (packet[0] ?? 0) >> 4 === 4;
  const protocol = packet[isV4 ? 9 : 6] ?? 0;
  const addressesEnd = isV4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
  const hash = mix(FNV.offset ^ protocol, packet, isV4 ? 12 : 8, addressesEnd);
  const isFragment = isV4 && (((packet[6] ?? 0) & FRAGMENT_BITS) | (packet[7] ?? 0)) !== 0;
  if (isFragment || (protocol !== PROTOCOL.tcp && protocol !== PROTOCOL.udp)) return hash >>> 0;
  const portsAt = transportAt(packet);
  return mix(hash, packet, portsAt, portsAt + PORTS_BYTES) >>> 0;
}

export function isTcp(packet: Uint8Array): boolean {
  return packet[(packet[0] ?? 0) >> 4 === 4 ? 9 : 6] === PROTOCOL.tcp;
}

/** A TCP segment that only acknowledges: it has no data, and neither opens nor closes anything. */
export function isBareTcpAck(packet: Uint8Array): boolean {
  const tcpAt = transportAt(packet);
  const isEmpty = isTcp(packet) && packet.length === tcpAt + tcpHeaderBytes(packet, tcpAt);
  return isEmpty && ((packet[tcpAt + TCP.flags] ?? 0) & PLAIN_FLAGS) === TCP_FLAG.ack;
}

function transportAt(packet: Uint8Array): number {
  const first = packet[0] ?? 0;
  return first >> 4 === 4 ? 4 * (first & 15) : IPV6_HEADER_BYTES;
}

function mix(hash: number, bytes: Uint8Array, from: number, to: number): number {
  for (let at = from; at < to; at++) hash = Math.imul(hash ^ (bytes[at] ?? 0), FNV.prime);
  return hash;
}
