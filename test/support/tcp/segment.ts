// TCP segments in IPv4 packets. All data segments are full, so the two ends count in segments.
import { IPV4_HEADER_BYTES, PROTOCOL } from '../../../codecs/ip/packet.js';
import { ECN, ecnOf, ipPacket } from '../ip-network.js';

/** With the timestamp option. */
const HEADER_BYTES = 32;
const FLAG = { ack: 0x10, ece: 0x40, cwr: 0x80 };
const TIMESTAMP_OPTION = [1, 1, 8, 10];
const SACK_OPTION = [1, 1, 5];
export const MAX_SACK_BLOCKS = 3;

/** From one segment up to, but not including, another. */
export type Block = [from: number, to: number];

export interface Endpoints {
  readonly from: number;
  readonly to: number;
  /** Both ends use it. */
  readonly port: number;
  readonly segmentBytes: number;
  readonly usesEcn: boolean;
}

export interface Data {
  readonly number: number;
  readonly sentAtMs: number;
  /** The sender has slowed down, so the receiver may stop echoing congestion. */
  readonly hasReduced: boolean;
}

export interface Ack {
  readonly next: number;
  readonly blocks: readonly Block[];
  /** The `sentAtMs` of the segment that last moved `next` on, in whole milliseconds. */
  readonly echoedMs: number;
  readonly isCongested: boolean;
}

export function segmentBytesFor(mtuBytes: number): number {
  return mtuBytes - IPV4_HEADER_BYTES - HEADER_BYTES;
}

export function writeData(ends: Endpoints, { number, sentAtMs, hasReduced }: Data): Buffer {
  const { from, to, segmentBytes, usesEcn } = ends;
  const ecn = usesEcn ? ECN.capable : ECN.notCapable;
  const packet = ipPacket({ from, to, protocol: PROTOCOL.tcp, ecn }, HEADER_BYTES + segmentBytes);
  const header = writeHeader(packet, ends, HEADER_BYTES, hasReduced ? FLAG.cwr : 0);
  header.writeUInt32BE(number * segmentBytes, 4);
  header.writeUInt32BE(Math.floor(sentAtMs), 24);
  return packet;
}

export function readData(ends: Endpoints, packet: Buffer): Data & { isMarked: boolean } {
  const header = packet.subarray(IPV4_HEADER_BYTES);
  return {
    number: header.readUInt32BE(4) / ends.segmentBytes,
    sentAtMs: header.readUInt32BE(24),
    hasReduced: (header.readUInt8(13) & FLAG.cwr) !== 0,
    isMarked: ecnOf(packet) === ECN.congested,
  };
}

export function writeAck(ends: Endpoints, { next, blocks, echoedMs, isCongested }: Ack): Buffer {
  const headerBytes = HEADER_BYTES + (blocks.length > 0 ? 4 + 8 * blocks.length : 0);
  const packet = ipPacket({ from: ends.to, to: ends.from, protocol: PROTOCOL.tcp }, headerBytes);
  const header = writeHeader(packet, ends, headerBytes, isCongested ? FLAG.ece : 0);
  header.writeUInt32BE(next * ends.segmentBytes, 8);
  header.writeUInt32BE(echoedMs, 28);
  if (blocks.length > 0) header.set([...SACK_OPTION, 2 + 8 * blocks.length], HEADER_BYTES);
  for (const [at, edge] of blocks.flat().entries())
    header.writeUInt32BE(edge * ends.segmentBytes, HEADER_BYTES + 4 + 4 * at);
  return packet;
}

export function readAck(ends: Endpoints, packet: Buffer): Ack {
  const header = packet.subarray(IPV4_HEADER_BYTES);
  const numberAt = (at: number): number => header.readUInt32BE(at) / ends.segmentBytes;
  const blocks: Block[] = [];
  for (let at = HEADER_BYTES + 4; at < header.length; at += 8)
    blocks.push([numberAt(at), numberAt(at + 4)]);
  const isCongested = (header.readUInt8(13) & FLAG.ece) !== 0;
  return { next: numberAt(8), blocks, echoedMs: header.readUInt32BE(28), isCongested };
}

/** The checksum stays 0, as nothing on the way reads it. */
function writeHeader(packet: Buffer, { port }: Endpoints, bytes: number, flags: number): Buffer {
  const header = packet.subarray(IPV4_HEADER_BYTES);
  header.writeUInt16BE(port, 0);
  header.writeUInt16BE(port, 2);
  header.set([(bytes / 4) << 4, FLAG.ack | flags, 0xff, 0xff], 12);
  header.set(TIMESTAMP_OPTION, 20);
  return header;
}
