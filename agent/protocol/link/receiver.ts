import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Context } from '../context.js';
import { Alarm } from '../support/alarm.js';
import { custodyDelayMs, defaultAcks } from './ack-frequency.js';
import type { Link } from './link.js';
import { FILLER } from './packet.js';
import type { Packet } from './packet.js';
import { ReceiveLane } from './receive-lane.js';

export const CONTROL_LANE = 0;
export const DATA_LANE = 1;
/** About what a waiting message takes: a full frame, and the objects made of it. */
const MESSAGE_MEMORY_BYTES = 2048;

type Received = Message | Unreadable;

export interface ReceiverHost {
  sendAcks(): void;
  message(message: Received): void;
  packet(packet: Packet): void;
}

/** The receiving half of a link: it orders what arrives, and acknowledges it when that is due. */
export class Receiver {
  private readonly lanes: readonly [control: ReceiveLane<Received>, data: ReceiveLane<Received>];
  private readonly alarm: Alarm;

  constructor(
    private readonly context: Context,
    private readonly link: Link,
    private readonly host: ReceiverHost,
  ) {
    const laneOf = (lane: number): ReceiveLane<Received> =>
      new ReceiveLane(lane, link.iface.reorderBudget, MESSAGE_MEMORY_BYTES, (message, seq) =>
        this.handUp(lane, message, seq),
      );
    this.lanes = [laneOf(CONTROL_LANE), laneOf(DATA_LANE)];
    this.alarm = new Alarm(context.clock, () => host.sendAcks());
  }

  receive(header: MessageOf<'numbered'>, message: Received): void {
    const lane = this.lanes[header.lane === CONTROL_LANE ? CONTROL_LANE : DATA_LANE];
    lane.arrivedAtMs = this.link.heardAtMs;
    const arrival = lane.receive(header, message);
    if (arrival === 'refused') this.context.counters.drop('tableFull');
    if (!lane.hasNews) return;
    const { everyMessages, delayMs } = defaultAcks(this.link.iface);
    const { ackMs = lane.unacknowledged >= everyMessages ? 0 : delayMs } = header;
    if (ackMs === 0 || arrival === 'gap') this.host.sendAcks();
    // The word of a gap may itself have been lost, and packets are waiting behind it.
    else this.alarm.within(lane.hasGap ? Math.min(ackMs, delayMs) : ackMs);
  }

  /** The acknowledgements that have news, or with `all` those of every lane. */
  acks(all = false): MessageOf<'ack'>[] {
    const acks: MessageOf<'ack'>[] = [];
    for (const lane of this.lanes) {
      const ack = (all || lane.hasNews) && lane.ack(this.waitedMsOf(lane));
      if (ack) acks.push(ack);
    }
    return acks;
  }

  noteAcksSent(): void {
    this.alarm.clear();
    for (const lane of this.lanes) lane.noteAckSent();
  }

  stop(): void {
    this.alarm.clear();
    for (const lane of this.lanes) lane.dropEarlyBelow(Infinity);
  }

  /** Where the radio reports delivery, the sender times that instead. */
  private waitedMsOf({ arrivedAtMs }: ReceiveLane<Received>): number | undefined {
    const { hasAckFrequency, iface } = this.link;
    if (!hasAckFrequency || iface.traits.reportsDelivery) return undefined;
    return Math.min(0xffff, Math.floor(this.context.clock.nowMs() - arrivedAtMs)) || undefined;
  }

  private handUp(lane: number, message: Received, seq: number): void {
    const { link, host } = this;
    if (message.type === FILLER.type) return;
    if (lane !== DATA_LANE || message.type !== 'data') return host.message(message);
    link.iface.trafficAtMs = link.heardAtMs;
    const passedOn = this.lanes[DATA_LANE].hold(seq, () =>
      this.alarm.within(custodyDelayMs(link.iface, link.hasAckFrequency)),
    );
    host.packet({ data: message, queuedAtMs: this.context.clock.nowMs(), passedOn });
  }
}
