// Reads what routing needs from IPv4 (RFC 791) and IPv6 (RFC 8200) packets.
import { readUint } from '../bytes.js';
import { copyOf, part } from '../slabs.js';

export const PROTOCOL = { icmp: 1, igmp: 2, tcp: 6, udp: 17, icmpv6: 58 } as const;
export const IPV4_HEADER_BYTES = 20;
export const IPV6_HEADER_BYTES = 40;

const IPV6_FRAGMENT = 44;
/** Hop-by-hop options, routing, fragment, destination options. */
const IPV6_EXTENSIONS = new Set([0, 43, IPV6_FRAGMENT, 60]);

export interface IpPacket {
  readonly bytes: Uint8Array;
  readonly version: 4 | 6;
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly dscp: number;
  readonly protocol: number;
  /** From the transport header on. Undefined in every fragment but the first. */
  readonly transport?: Uint8Array;
  /** What the fragments of one datagram share. Undefined in a whole packet. */
  readonly fragmentId?: number;
}

export function parseIpPacket(packet: Uint8Array): IpPacket | undefined {
  const version = (packet[0] ?? 0) >> 4;
  if (version === 4 && packet.length >= IPV4_HEADER_BYTES) return parseIpv4(packet);
  if (version === 6 && packet.length >= IPV6_HEADER_BYTES) return parseIpv6(packet);
  return undefined;
}

/** The same packet in memory of its own. */
export function keep({ bytes }: IpPacket): IpPacket {
  return parseIpPacket(copyOf(bytes)) as IpPacket;
}

function parseIpv4(bytes: Uint8Array): IpPacket | undefined {
  const headerBytes = 4 * (readUint(bytes, 0, 1) & 0x0f);
  if (headerBytes < IPV4_HEADER_BYTES || headerBytes > bytes.length) return undefined;
  const fragmenting = readUint(bytes, 6, 2);
  return {
    bytes,
    version: 4,
    source: part(bytes, 12, 16),
    destination: part(bytes, 16, 20),
    dscp: readUint(bytes, 1, 1) >> 2,
    protocol: readUint(bytes, 9, 1),
    transport: fragmenting & 0x1fff ? undefined : part(bytes, headerBytes, bytes.length),
    fragmentId: fragmenting & 0x3fff ? readUint(bytes, 4, 2) : undefined,
  };
}

function parseIpv6(bytes: Uint8Array): IpPacket | undefined {
  let protocol = readUint(bytes, 6, 1);
  let at = IPV6_HEADER_BYTES;
  let fragmentId: number | undefined;
  let isFirst = true;
  while (isFirst && IPV6_EXTENSIONS.has(protocol)) {
    if (at + 8 > bytes.length) return undefined;
    const isFragmentHeader = protocol === IPV6_FRAGMENT;
    if (isFragmentHeader) {
      isFirst = readUint(bytes, at + 2, 2) >> 3 === 0;
      fragmentId = readUint(bytes, at + 4, 4);
    }
    protocol = readUint(bytes, at, 1);
    at += isFragmentHeader ? 8 : 8 * (readUint(bytes, at + 1, 1) + 1);
  }
  return {
    bytes,
    version: 6,
    source: part(bytes, 8, 24),
    destination: part(bytes, 24, 40),
    dscp: (readUint(bytes, 0, 2) >> 6) & 0x3f,
    protocol,
    transport: isFirst ? bytes.subarray(at) : undefined,
    fragmentId,
  };
}

export interface Ports {
  readonly source: number;
  readonly destination: number;
}

export function portsOf({ protocol, transport }: IpPacket): Ports | undefined {
  const hasPorts = protocol === PROTOCOL.tcp || protocol === PROTOCOL.udp;
  if (!hasPorts || !transport || transport.length < 4) return undefined;
  return { source: readUint(transport, 0, 2), destination: readUint(transport, 2, 2) };
}

/** Multicast, or IPv4's broadcast to all. */
export function isGroupAddress(address: Uint8Array): boolean {
  const first = address[0] ?? 0;
  if (address.length === 16) return first === 0xff;
  return first >> 4 === 0xe || (first === 0xff && address.every((byte) => byte === 0xff));
}

/** IGMP, MLD and neighbour discovery. They manage a physical link, and the mesh needs none of them. */
export function isLinkControl({ protocol, transport }: IpPacket): boolean {
  const type = transport?.[0] ?? 0;
  const isMldOrNdp = (type >= 130 && type <= 137) || type === 143;
  return protocol === PROTOCOL.igmp || (protocol === PROTOCOL.icmpv6 && isMldOrNdp);
}
