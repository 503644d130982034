import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Packet, PacketFeed } from './packet.js';

/** The sending half of a link. */
export interface Sender {
  readonly bytesInFlight: number;
  readonly hasDataInFlight: boolean;
  readonly hasInFlight: boolean;
  /** An acknowledgement is due within a round trip. */
  readonly expectsAck: boolean;
  /** It has copies that a later acknowledgement should free. */
  readonly isKeeping: boolean;
  /** When the oldest of its copies, in either lane, was last sent. */
  readonly oldestSentAtMs: number;
  /** A round trip measured now may have waited behind our own frames. */
  readonly mayBeQueueing: boolean;
  /** The packets that it still answers for. */
  readonly packets: readonly Packet[];
  /** The signalling that has not arrived yet. */
  readonly messages: readonly Message[];

  queue(message: Message): void;
  /** Sends what there is room for. */
  pump(feed: PacketFeed | undefined): void;
  acknowledge(ack: MessageOf<'ack'>): void;
  /** The neighbour has answered a probe sent at this time, so whatever it still lacks was lost. */
  resendFrom(probedAtMs: number): void;
  /** These give up on the neighbour, and return what it may not have. */
  reclaimPackets(): Packet[];
  reclaimControl(): Message[];
}
