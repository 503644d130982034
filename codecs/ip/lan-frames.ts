// The Ethernet frames of a LAN behind a node: IP multicast, and the hello by which nodes on it find each other.
import { concat, view } from '../bytes.js';
import { fieldsOf, fold, sumOf } from './checksum.js';
import { IPV6_HEADER_BYTES, parseIpPacket, PROTOCOL } from './packet.js';
import type { IpPacket } from './packet.js';

const HEADER_BYTES = 14;
/** IEEE 802 sets the last aside for local use. */
const ETHERTYPE = { 4: 0x0800, 6: 0x86dd, hello: 0x88b5 } as const;
/** A locally administered group address, which spells "FHOP". */
export const HELLO_ADDRESS: Uint8Array = Uint8Array.of(0x03, 0x00, 0x46, 0x48, 0x4f, 0x50);
const HELLO_VERSION = 1;
const HELLO_HEAD_BYTES = 4;
export const MAX_GROUPS = 32;
const UDP = { headerBytes: 8, sum: 6 } as const;

export interface LanHello {
  readonly id: number;
  /** Those that the node is able to carry now. */
  readonly groups: readonly Uint8Array[];
}

export type LanFrame = { readonly source: Uint8Array } & (
  { readonly packet: IpPacket } | { readonly hello: LanHello }
);

/** As RFC 1112 and RFC 2464 map it. */
export function hardwareAddressOf(group: Uint8Array): Uint8Array {
  if (group.length === 16) return Uint8Array.of(0x33, 0x33, ...group.subarray(12));
  return Uint8Array.of(0x01, 0x00, 0x5e, (group[1] ?? 0) & 0x7f, ...group.subarray(2));
}

export function packetFrame(
  source: Uint8Array,
  { destination, version, bytes }: IpPacket,
): Uint8Array {
  return frameOf(hardwareAddressOf(destination), source, ETHERTYPE[version], bytes);
}

export function helloFrame(source: Uint8Array, { id, groups }: LanHello): Uint8Array {
  const head = Uint8Array.of(HELLO_VERSION, id >> 8, id, groups.length);
  const body = concat([head, ...groups.map((group) => Uint8Array.of(group.length, ...group))]);
  return frameOf(HELLO_ADDRESS, source, ETHERTYPE.hello, body);
}

function frameOf(to: Uint8Array, from: Uint8Array, type: number, body: Uint8Array): Uint8Array {
  return concat([to, from, Uint8Array.of(type >> 8, type), body]);
}

/** Undefined if it is malformed, or of another kind. What it gives is a copy. */
export function readLanFrame(bytes: Uint8Array): LanFrame | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const frame = Buffer.from(bytes);
  const [source, type, body] = [
    frame.subarray(6, 12),
    frame.readUInt16BE(12),
    frame.subarray(HEADER_BYTES),
  ];
  const hello = type === ETHERTYPE.hello && readHello(body);
  if (hello) return { source, hello };
  const packet = readPacket(body);
  return packet && ETHERTYPE[packet.version] === type ? { source, packet } : undefined;
}

function readHello(body: Buffer): LanHello | undefined {
  if (body.length < HELLO_HEAD_BYTES || body[0] !== HELLO_VERSION) return undefined;
  const [groups, count] = [[] as Uint8Array[], body.readUInt8(3)];
  for (let at = HELLO_HEAD_BYTES; groups.length < Math.min(count, MAX_GROUPS);) {
    const length = body[at++];
    if ((length !== 4 && length !== 16) || at + length > body.length) return undefined;
    groups.push(body.subarray(at, (at += length)));
  }
  return { id: body.readUInt16BE(1), groups };
}

/** Ethernet pads a short frame, so the packet ends where its own header says. */
function readPacket(body: Buffer): IpPacket | undefined {
  const version = parseIpPacket(body)?.version;
  if (!version) return undefined;
  const length = version === 4 ? body.readUInt16BE(2) : IPV6_HEADER_BYTES + body.readUInt16BE(4);
  const packet = length <= body.length ? parseIpPacket(body.subarray(0, length)) : undefined;
  if (packet) finishUdpChecksum(packet);
  return packet;
}

/**
 * A packet from this host, or from a container or virtual machine on it, has not yet met the adapter
 * that would finish its checksum. The field then holds just the sum of the pseudo-header.
 */
function finishUdpChecksum({
  protocol,
  source,
  destination,
  transport,
  fragmentId,
}: IpPacket): void {
  if (protocol !== PROTOCOL.udp || fragmentId !== undefined) return;
  if (!transport || transport.length < UDP.headerBytes) return;
  const sumAll = (bytes: Uint8Array): number => sumOf(fieldsOf(bytes), 0, bytes.length);
  const pseudoSum = fold(sumAll(source) + sumAll(destination) + protocol + transport.length);
  const datagram = view(transport);
  if (datagram.readUInt16BE(UDP.sum) !== pseudoSum) return;
  // To UDP, a checksum of 0 would mean none.
  datagram.writeUInt16BE(0xffff - sumAll(datagram) || 0xffff, UDP.sum);
}
