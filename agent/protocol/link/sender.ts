import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Packet, PacketFeed } from './packet.js';
import type { Probe } from './prober.js';

/** The sending half of a link. */
export interface Sender {
  readonly transmissions: number;
  readonly bytesInFlight: number;
  /** The most data frames that can still be in the radio's queue. */
  readonly framesInFlight: number;
  readonly hasDataInFlight: boolean;
  /** Its packets are in the radio's urgent queue, where a probe cannot pass them. */
  readonly hasExpeditedInFlight: boolean;
  readonly hasInFlight: boolean;
  /** When the neighbour must next acknowledge, not counting the round trip. Infinite if never. */
  readonly ackDueAtMs: number;
  /** When the oldest of its copies, in either lane, was last sent. Infinite without any. */
  readonly oldestSentAtMs: number;
  /** When the oldest packet that has not arrived was first sent. Infinite without any. */
  readonly waitingSinceMs: number;
  /** The packets that it still answers for. */
  readonly packets: readonly Packet[];
  /** The signalling that has not arrived yet. */
  readonly messages: readonly Message[];

  queue(message: Message): void;
  /** Sends what there is room for. */
  pump(feed: PacketFeed | undefined): void;
  acknowledge(acks: readonly MessageOf<'ack'>[]): void;
  /**
   * The neighbour has answered this probe, so what it still lacks from before was
   * lost. An urgent probe may have overtaken data, and so speaks only for signalling.
   */
  resendFrom(probe: Probe): void;
  /** These give up on the neighbour, and return what it may not have. */
  reclaimPackets(): Packet[];
  reclaimControl(): Message[];
}
