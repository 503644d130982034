import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Context } from '../support/context.js';
import { Alarm } from '../support/alarm.js';
import { custodyDelayMs, defaultAcks } from './ack-frequency.js';
import type { AckRadio } from './ack-frequency.js';
import type { Multiplexer } from './multiplexer.js';
import { FILLER, newPacket } from './packet.js';
import type { Packet } from './packet.js';
import { ReceiveLane } from './receive-lane.js';

/** Each lane keeps its own order, so nothing in one waits for a loss or a queue in another. */
export const LANES = { control: 0, data: 1, expedited: 2 } as const;
/** About what a waiting message takes: a full frame, and the objects made of it. */
const MESSAGE_MEMORY_BYTES = 2048;
/** A link is long when its round trip is above this, and holds this many frames. */
const LONG_LINK = { rttMs: 20, frames: 16 };

type Received = Message | Unreadable;

interface ReceivingLink {
  readonly iface: AckRadio & Pick<Multiplexer, 'batch' | 'reorderBudget' | 'trafficAtMs'>;
  readonly hasAckFrequency: boolean;
  readonly heardAtMs: number;
  readonly idleRttMs: number;
}

export interface ReceiverHost {
  sendAcks(): void;
  message(message: Received): void;
  packet(packet: Packet): void;
  mayOvertake(data: Packet['data']): boolean;
}

/** The receiving half of a link: it orders what arrives, and acknowledges it when that is due. */
export class Receiver {
  private readonly lanes: ReceiveLane<Received>[] = [];
  private readonly alarm: Alarm;
  /** What the alarm has yet to be told. Most acknowledgements find a frame to ride on before that. */
  private soonestMs = Infinity;
  private isCustodyDue = false;
  private readonly setAlarmSoon: () => void;

  constructor(
    private readonly context: Context,
    private readonly link: ReceivingLink,
    private readonly host: ReceiverHost,
  ) {
    this.alarm = new Alarm(context.clock, () => host.sendAcks());
    this.setAlarmSoon = link.iface.batch.deferred(() => this.setAlarm());
  }

  /** Packets that mind delay are waiting for one that was lost. */
  get hasUrgentGap(): boolean {
    return this.lanes.some(({ lane, hasGap }) => lane === LANES.expedited && hasGap);
  }

  receive(header: MessageOf<'numbered'>, message: Received): void {
    const lane = this.laneOf(header.lane);
    lane.arrivedAtMs = this.link.heardAtMs;
    const arrival = lane.receive(header, message, this.goesAhead);
    if (arrival === 'refused') this.context.counters.drop('tableFull');
    if (!lane.hasNews) return;
    const ackMs = header.ackMs ?? this.defaultAckMsFor(lane);
    if (ackMs === 0 || arrival === 'gap') return this.host.sendAcks();
    // The word of a gap may itself have been lost, and packets are waiting behind it.
    const mostMs = lane.hasGap ? defaultAcks(this.link.iface).delayMs : Infinity;
    this.soonestMs = Math.min(this.soonestMs, ackMs, mostMs);
    this.setAlarmSoon();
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
    this.clearAlarm();
    for (const lane of this.lanes) lane.noteAckSent();
  }

  stop(): void {
    this.clearAlarm();
    for (const lane of this.lanes) lane.dropEarlyBelow(Infinity);
  }

  private defaultAckMsFor({ unacknowledged }: ReceiveLane<Received>): number {
    const { everyMessages, delayMs } = defaultAcks(this.link.iface);
    return unacknowledged >= everyMessages ? 0 : delayMs;
  }

  private setAlarm(): void {
    const { iface, hasAckFrequency } = this.link;
    const custodyMs = this.isCustodyDue ? custodyDelayMs(iface, hasAckFrequency) : Infinity;
    const delayMs = Math.min(this.soonestMs, custodyMs);
    this.soonestMs = Infinity;
    this.isCustodyDue = false;
    if (delayMs < Infinity) this.alarm.within(delayMs);
  }

  private clearAlarm(): void {
    this.soonestMs = Infinity;
    this.isCustodyDue = false;
    this.alarm.clear();
  }

  /**
   * On a long, fast link a loss holds up a whole round trip's worth of packets. TCP takes that for a
   * queue and slows down, whereas it copes with a gap by itself.
   */
  private readonly goesAhead = (message: Received): boolean => {
    const { iface, idleRttMs } = this.link;
    const isLong = idleRttMs > Math.max(LONG_LINK.rttMs, LONG_LINK.frames * iface.fullFrameMs);
    return (
      isLong && !iface.traits.shared && message.type === 'data' && this.host.mayOvertake(message)
    );
  };

  /** Most links never carry data, so a lane is made when it is first used. */
  private laneOf(lane: number): ReceiveLane<Received> {
    for (const known of this.lanes) if (known.lane === lane) return known;
    return this.addLane(lane);
  }

  private addLane(lane: number): ReceiveLane<Received> {
    const deliver = (message: Received, seq: number): void => this.handUp(made, message, seq);
    const made = new ReceiveLane(
      lane,
      this.link.iface.reorderBudget,
      MESSAGE_MEMORY_BYTES,
      deliver,
      () => {
        this.isCustodyDue = true;
        this.setAlarmSoon();
      },
    );
    this.lanes.push(made);
    return made;
  }

  /** Where the radio reports delivery, the sender times that instead. */
  private waitedMsOf({ arrivedAtMs }: ReceiveLane<Received>): number | undefined {
    const { hasAckFrequency, iface } = this.link;
    if (!hasAckFrequency || iface.traits.reportsDelivery) return undefined;
    return Math.min(0xffff, Math.floor(this.context.clock.nowMs() - arrivedAtMs)) || undefined;
  }

  private handUp(lane: ReceiveLane<Received>, message: Received, seq: number): void {
    const { link, host } = this;
    if (message.type === FILLER.type) return;
    if (lane.lane === LANES.control || message.type !== 'data') return host.message(message);
    link.iface.trafficAtMs = link.heardAtMs;
    host.packet(newPacket(message, this.context.clock.nowMs(), lane.hold(seq), seq));
  }
}
