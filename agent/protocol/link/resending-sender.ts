import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { Context } from '../context.js';
import { minBy, randomBelow } from '../support/numbers.js';
import type { LinkQuality } from './link-quality.js';
import { isPacket, payloadOf } from './packet.js';
import type { Packet, PacketFeed } from './packet.js';
import type { Report } from './port.js';
import { CONTROL_LANE, DATA_LANE } from './receiver.js';
import type { RoundTrip } from './round-trip.js';
import { SendLane } from './send-lane.js';
import type { Outgoing } from './send-lane.js';
import type { Sender } from './sender.js';
import { SendWindow } from './send-window.js';

const CONTROL_WINDOW = 64;
const MAX_QUEUED_CONTROL = 4096;
/** A link that answers probes yet never carries one message is of no use to it. */
const MAX_TRIES = 16;
/** Of two messages sent within this time, either may have left first. */
const ORDER_DOUBT_MS = 1;

export type Item = Packet | Message;

export interface SenderHost {
  readonly roundTrip: RoundTrip;
  readonly quality: LinkQuality;
  readonly mtuBytes: number;
  readonly fullFrameMs: number;
  readonly isShared: boolean;
  transmit(header: MessageOf<'numbered'>, outgoing: Outgoing<Item>, report?: Report): void;
  isUp(): boolean;
  pump(): void;
  probedAtMs(): number;
  gaveUp(): void;
}

/** Fills the windows, and sends again what was lost. */
export class ResendingSender implements Sender {
  protected readonly control: SendLane<Message>;
  protected readonly data: SendLane<Item>;
  protected readonly window: SendWindow;
  private queuedControl: Message[] = [];

  constructor(
    protected readonly context: Context,
    protected readonly host: SenderHost,
  ) {
    // A random start tells this stream from any earlier one that the neighbour remembers.
    this.control = new SendLane(CONTROL_LANE, randomBelow(context.random, MODULUS_16));
    this.data = new SendLane(DATA_LANE, randomBelow(context.random, MODULUS_16));
    this.window = new SendWindow(host.mtuBytes, host.fullFrameMs, host.isShared);
  }

  get bytesInFlight(): number {
    return this.control.bytesInFlight + this.data.bytesInFlight;
  }

  get hasDataInFlight(): boolean {
    return this.data.inFlight.length > 0;
  }

  get hasInFlight(): boolean {
    return this.hasDataInFlight || this.control.inFlight.length > 0;
  }

  get mayBeQueueing(): boolean {
    return this.hasDataInFlight && !this.window.isCornered;
  }

  get expectsAck(): boolean {
    return this.hasInFlight;
  }

  get isKeeping(): boolean {
    return this.data.isKeeping;
  }

  get oldestSentAtMs(): number {
    return Math.min(this.control.oldestSentAtMs, this.data.oldestSentAtMs);
  }

  get packets(): Packet[] {
    return this.data.items.filter(isPacket);
  }

  get messages(): Message[] {
    return [...this.control.items, ...this.queuedControl];
  }

  queue(message: Message): void {
    if (this.queuedControl.length < MAX_QUEUED_CONTROL) this.queuedControl.push(message);
    else this.context.counters.drop('queueFull', payloadOf(message));
  }

  /** Signalling has a window of its own, so data never starves it. */
  pump(feed: PacketFeed | undefined): void {
    while (this.control.inFlight.length < CONTROL_WINDOW) {
      const message = this.queuedControl.shift();
      if (!message) break;
      // In their lane, its packets cannot overtake it even if it is lost, and go astray.
      const leadsPackets = message.type === 'hold' && message.eager && !this.data.isFull;
      const lane: SendLane<Item> = leadsPackets ? this.data : this.control;
      this.send(lane, lane.add(message, encodeMessage(message)));
    }
    while (!this.isWindowFull) {
      const packet = feed?.next();
      if (!packet) break;
      this.send(this.data, this.data.add(packet, encodeMessage(packet.data)));
    }
  }

  acknowledge(ack: MessageOf<'ack'>): void {
    if (ack.lane === CONTROL_LANE) {
      this.learnFrom(this.control, this.control.acknowledge(ack));
      return;
    }
    const wasFull = this.isWindowFull;
    const confirmed = this.data.acknowledge(ack);
    for (const { item } of confirmed) if (isPacket(item)) item.passedOn?.();
    const rttMs = this.learnFrom(this.data, confirmed);
    if (rttMs !== undefined) this.window.adapt(rttMs - this.host.roundTrip.leastMs, wasFull);
  }

  resendFrom(probedAtMs: number): void {
    this.resend(this.control, probedAtMs);
    this.resend(this.data, probedAtMs);
    this.data.expire(this.context.clock.nowMs());
  }

  reclaimPackets(): Packet[] {
    return this.data.reclaim().filter(isPacket);
  }

  reclaimControl(): Message[] {
    return [...this.control.reclaim(), ...this.queuedControl.splice(0)];
  }

  protected get isWindowFull(): boolean {
    return (
      this.data.isFull || this.window.isFull(this.data.inFlight.length, this.data.bytesInFlight)
    );
  }

  /** Returns the round trip that the acknowledgement measured, if it did. */
  protected learnFrom(
    lane: SendLane<Item>,
    confirmed: readonly Outgoing<Item>[],
  ): number | undefined {
    const { roundTrip, quality } = this.host;
    const nowMs = this.context.clock.nowMs();
    for (const { tries } of confirmed) quality.delivered(tries, nowMs);
    const newest = minBy(confirmed, ({ sentAtMs }) => -sentAtMs);
    // An answer that a second copy or a probe may have drawn out tells no time.
    if (newest?.tries !== 1 || newest.sentAtMs < this.host.probedAtMs()) return undefined;
    const rttMs = nowMs - newest.sentAtMs;
    roundTrip.sample(rttMs, nowMs, this.mayBeQueueing);
    // Overtaken, and for longer than mere reordering would explain.
    this.resendOvertaken(lane, newest, nowMs - 1.25 * roundTrip.smoothedMs);
    return rttMs;
  }

  /** Signalling goes first, so a packet that arrives tells of it too. No probe would, while acks come. */
  protected resendOvertaken(lane: SendLane<Item>, by: Outgoing<Item>, sentByMs = Infinity): void {
    const latestMs = Math.min(by.sentAtMs, sentByMs);
    this.resend(lane, latestMs, by.seq);
    if (lane === this.data) this.resend(this.control, latestMs - ORDER_DOUBT_MS);
  }

  protected resend(lane: SendLane<Item>, sentByMs: number, belowSeq = Infinity): void {
    for (const outgoing of lane.inFlight) {
      if (outgoing.received || outgoing.sentAtMs > sentByMs || outgoing.seq >= belowSeq) continue;
      if (!this.sendAgain(lane, outgoing)) return;
    }
  }

  /** False if it gave up on the link instead. */
  protected sendAgain(lane: SendLane<Item>, outgoing: Outgoing<Item>): boolean {
    if (outgoing.tries % MAX_TRIES === 0) {
      outgoing.tries++;
      this.host.gaveUp();
      return false;
    }
    this.context.counters.resends++;
    this.send(lane, outgoing);
    return true;
  }

  protected send(lane: SendLane<Item>, outgoing: Outgoing<Item>, report?: Report): void {
    outgoing.tries++;
    outgoing.sentAtMs = this.context.clock.nowMs();
    this.host.transmit(lane.headerFor(outgoing), outgoing, report);
  }
}
