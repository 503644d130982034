import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Clock } from '../../../hal/clock.js';
import { Alarm } from '../support/alarm.js';
import type { Packet } from './packet.js';
import { ReceiveLane } from './receive-lane.js';

export const CONTROL_LANE = 0;
export const DATA_LANE = 1;

type Received = Message | Unreadable;

export interface ReceiverHost {
  readonly ackEveryMessages: number;
  /** How long "received" may wait for a frame to ride on. */
  readonly ackDelayMs: number;
  /** The same for "passed on", which only frees memory. */
  readonly lazyAckDelayMs: number;
  sendAcks(): void;
  message(message: Received): void;
  packet(packet: Packet): void;
}

/** The receiving half of a link: it orders what arrives, and decides when to acknowledge. */
export class Receiver {
  private readonly control: ReceiveLane<Received>;
  private readonly data: ReceiveLane<Received>;
  private readonly alarm: Alarm;

  constructor(
    private readonly clock: Clock,
    private readonly host: ReceiverHost,
  ) {
    this.control = new ReceiveLane(CONTROL_LANE, (message) => host.message(message));
    this.data = new ReceiveLane(DATA_LANE, (message, seq) => this.takeCustody(message, seq));
    this.alarm = new Alarm(clock, () => host.sendAcks());
  }

  receive(header: MessageOf<'numbered'>, message: Received): void {
    const lane = header.lane === CONTROL_LANE ? this.control : this.data;
    const hadGap = lane.hasGap;
    lane.receive(header, message);
    if (hadGap !== lane.hasGap || lane.unacknowledged >= this.host.ackEveryMessages)
      this.host.sendAcks();
    else if (lane.hasNews) this.alarm.within(this.host.ackDelayMs);
  }

  /** The acknowledgements that are due, or with `all` those of every lane. */
  takeAcks(all = false): MessageOf<'ack'>[] {
    this.alarm.clear();
    return [this.control, this.data].flatMap((lane) =>
      all || lane.hasNews ? (lane.takeAck() ?? []) : [],
    );
  }

  stop(): void {
    this.alarm.clear();
  }

  private takeCustody(message: Received, seq: number): void {
    if (message.type !== 'data') return this.host.message(message);
    const passedOn = this.data.hold(seq, () => this.alarm.within(this.host.lazyAckDelayMs));
    this.host.packet({ data: message, queuedAtMs: this.clock.nowMs(), passedOn });
  }
}
