// Reads what routing needs from IPv4 (RFC 791) and IPv6 (RFC 8200) packets.
import { view } from '../bytes.js';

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
  if (version === 4 && packet.length >= IPV4_HEADER_BYTES) return parseIpv4(view(packet));
  if (version === 6 && packet.length >= IPV6_HEADER_BYTES) return parseIpv6(view(packet));
  return undefined;
}

function parseIpv4(bytes: Buffer): IpPacket | undefined {
  const headerBytes = 4 * (bytes.readUInt8(0) & 0x0f);
  if (headerBytes < IPV4_HEADER_BYTES || headerBytes > bytes.length) return undefined;
  const fragmenting = bytes.readUInt16BE(6);
  return {
    bytes,
    version: 4,
    source: bytes.subarray(12, 16),
    destination: bytes.subarray(16, 20),
    dscp: bytes.readUInt8(1) >> 2,
    protocol: bytes.readUInt8(9),
    transport: fragmenting & 0x1fff ? undefined : bytes.subarray(headerBytes),
    fragmentId: fragmenting & 0x3fff ? bytes.readUInt16BE(4) : undefined,
  };
}

function parseIpv6(bytes: Buffer): IpPacket | undefined {
  let protocol = bytes.readUInt8(6);
  let at = IPV6_HEADER_BYTES;
  let fragmentId: number | undefined;
  let isFirst = true;
  while (isFirst && IPV6_EXTENSIONS.has(protocol)) {
    if (at + 8 > bytes.length) return undefined;
    const isFragmentHeader = protocol === IPV6_FRAGMENT;
    if (isFragmentHeader) {
      isFirst = bytes.readUInt16BE(at + 2) >> 3 === 0;
      fragmentId = bytes.readUInt32BE(at + 4);
    }
    protocol = bytes.readUInt8(at);
    at += isFragmentHeader ? 8 : 8 * (bytes.readUInt8(at + 1) + 1);
  }
  return {
    bytes,
    version: 6,
    source: bytes.subarray(8, 24),
    destination: bytes.subarray(24, 40),
    dscp: (bytes.readUInt16BE(0) >> 6) & 0x3f,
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
  const header = view(transport);
  return { source: header.readUInt16BE(0), destination: header.readUInt16BE(2) };
}

/** Multicast, or IPv4's broadcast to all. */
export function isGroupAddress(address: Uint8Array): boolean {
  const first = address[0] ?? 0;
  if (address.length === 16) return first === 0xff;
  return first >> 4 === 0xe || address.every((byte) => byte === 0xff);
}

/** IGMP, MLD and neighbour discovery. They manage a physical link, and the mesh needs none of them. */
export function isLinkControl({ protocol, transport }: IpPacket): boolean {
  const type = transport?.[0] ?? 0;
  const isMldOrNdp = (type >= 130 && type <= 137) || type === 143;
  return protocol === PROTOCOL.igmp || (protocol === PROTOCOL.icmpv6 && isMldOrNdp);
}
