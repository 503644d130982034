import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { FrameMark } from '../../../hal/radio.js';
import type { PeerClock } from '../security/peer-clock.js';

/** One packet of a flow, while this node answers for it. */
export interface Packet {
  readonly data: MessageOf<'data'>;
  queuedAtMs: number;
  /** Its flow's priority, unless that is normal. */
  mark?: FrameMark;
  /** What it shares with the packets that it must not overtake. */
  connection?: { isExpedited: boolean };
  /**
   * Tells the previous hop that it may discard its copy. Called once the packet has reached the
   * next hop or its destination, or was dropped on purpose. Calling it again does nothing.
   */
  readonly acknowledgeCustody?: () => void;
}

/** What a numbered message carries. */
export type Item = Packet | Message;

/** Takes the place of a numbered message that was given up. No release acts on a numbered echo. */
export const FILLER: Message = { type: 'echo', token: 0 };

export function isPacket(item: Item): item is Packet {
  return 'queuedAtMs' in item;
}

/** How long a packet may still take. It is negative once that time is up. */
export function timeLeftMs({ deadlineMs }: Packet['data'], nowMs: number): number {
  if (deadlineMs === undefined) return Infinity;
  // `| 0` compares across the 32-bit wrap.
  return ((deadlineMs - Math.floor(nowMs)) | 0) - (nowMs % 1);
}

/** A packet as the neighbour must get it, with its deadline on the neighbour's clock. */
export function encodePacket({ data }: Packet, peerClock: PeerClock, nowMs: number): Uint8Array {
  if (data.deadlineMs === undefined) return encodeMessage(data);
  return encodeMessage({ ...data, deadlineMs: peerClock.at(nowMs + timeLeftMs(data, nowMs)) });
}

export function payloadOf(message: Message): Uint8Array | undefined {
  const inner = message.type === 'routed' ? decodeMessages(message.body)[0] : message;
  return inner?.type === 'data' ? inner.payload : undefined;
}

/** Where a link takes its next packet from when its window has room. */
export interface PacketFeed {
  next(): Packet | undefined;
  /** The same for the flows that the link expedites. */
  nextExpedited(): Packet | undefined;
}
