import { decodeMessages } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { FrameMark } from '../../../hal/radio.js';
import type { PeerClock } from '../security/peer-clock.js';

type Data = MessageOf<'data'>;

/** The packets that one neighbour keeps a copy of until we have passed them on. */
export interface Custody {
  release(seq: number): void;
}

/** One packet of a flow, while this node answers for it. */
export interface Packet {
  readonly data: Data;
  queuedAtMs: number;
  /** Its flow's priority, unless that is normal. */
  mark?: FrameMark;
  /** What it shares with the packets that it must not overtake. */
  connection?: { isExpedited: boolean };
  /** Only if the previous hop keeps a copy, which it knows by `custodySeq`. */
  readonly custody?: Custody;
  readonly custodySeq: number;
}

/** All packets have the same fields from the start, so that the code that handles them is compiled once. */
export function newPacket(
  data: Data,
  queuedAtMs: number,
  custody?: Custody,
  custodySeq = 0,
): Packet {
  return { data, queuedAtMs, mark: undefined, connection: undefined, custody, custodySeq };
}

/**
 * Tells the previous hop that it may discard its copy, once the packet has reached the next hop or its
 * destination, or was dropped on purpose. Doing so again does nothing.
 */
export function acknowledgeCustody(packet: Packet): void {
  packet.custody?.release(packet.custodySeq);
}

/** What a numbered message carries. */
export type Item = Packet | Message;

/** Takes the place of a numbered message that was given up. No release acts on a numbered echo. */
export const FILLER: Message = { type: 'echo', token: 0 };

export function isPacket(item: Item): item is Packet {
  return 'queuedAtMs' in item;
}

/** How long a packet may still take. It is negative once that time is up. */
export function timeLeftMs({ deadlineMs }: Data, nowMs: number): number {
  if (deadlineMs === undefined) return Infinity;
  // `| 0` compares across the 32-bit wrap.
  return ((deadlineMs - Math.floor(nowMs)) | 0) - (nowMs % 1);
}

/** A packet as the neighbour must get it, with its deadline on the neighbour's clock. */
export function dataFor({ data }: Packet, peerClock: PeerClock, nowMs: number): Data {
  if (data.deadlineMs === undefined) return data;
  return { ...data, deadlineMs: peerClock.at(nowMs + timeLeftMs(data, nowMs)) };
}

export function payloadOf(message: Message): Uint8Array | undefined {
  const inner = message.type === 'routed' ? decodeMessages(message.body)[0] : message;
  return inner?.type === 'data' ? inner.payload : undefined;
}

/** Where a link takes its next packet from when its window has room. */
export interface PacketFeed {
  /** While one of these is false, its method would give nothing. */
  readonly hasOrdinary: boolean;
  readonly hasExpedited: boolean;
  next(): Packet | undefined;
  /** The same for the flows that the link expedites. */
  nextExpedited(): Packet | undefined;
}
