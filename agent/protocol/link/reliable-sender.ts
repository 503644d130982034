import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import { isPlain } from '../../../codecs/mesh/packet-cbor.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { FrameMark } from '../../../hal/radio.js';
import type { Context } from '../support/context.js';
import { Alarm } from '../support/alarm.js';
import { randomBelow } from '../support/numbers.js';
import { AckRequests, defaultAcks, spanOf } from './ack-frequency.js';
import type { Packer } from './packer.js';
import { acknowledgeCustody, dataFor, FILLER, isPacket, payloadOf } from './packet.js';
import type { Item, Packet, PacketFeed } from './packet.js';
import type { Probe } from './prober.js';
import { LANES } from './receiver.js';
import type { ReliableLink } from './reliable-link.js';
import { isUnacknowledged, SendLane } from './send-lane.js';
import type { Flight, Outgoing } from './send-lane.js';
import type { Sender } from './sender.js';
import type { Outcome } from './transmission.js';

/** This lets many flows be signalled in one round trip, without filling the radio's queue. */
const CONTROL_WINDOW = 64;
/** This has room for a message about each of a node's flows, and bounds what a stalled link keeps. */
const MAX_QUEUED_CONTROL = 4096;
/** A link that answers probes yet never carries one message is of no use to it. */
const MAX_TRIES = 16;
/** One that comes back to the link, and is lost as often again, would block it for good. */
const MAX_LOSSES = 2 * MAX_TRIES;
/** A message that was overtaken is lost once it is this many round trips old (RFC 9002). */
const REORDER_RTTS = 9 / 8;
/** No radio's queue holds a frame this long while urgent ones pass it. */
const LONGEST_OVERTAKING_MS = 2000;

/** Fills the windows, and sends again what was lost. */
export class ReliableSender implements Sender {
  ackDueAtMs = Infinity;
  private readonly control: SendLane<Item>;
  private readonly expedited: SendLane<Item>;
  private readonly data: SendLane<Item>;
  /** The radio sends their frames in this order of priority. */
  private readonly lanes: readonly SendLane<Item>[];
  private readonly queuedControl: Message[] = [];
  private readonly ackRequests: AckRequests;
  private readonly reorderAlarm: Alarm;
  private readonly watchSoon: () => void;
  /** How often each item has been lost here, also before the link last failed. */
  private readonly losses = new WeakMap<Item, number>();
  transmissions = 0;

  constructor(
    private readonly context: Context,
    private readonly link: ReliableLink,
    private readonly packer: Packer,
  ) {
    // A random start tells this stream from any earlier one that the neighbour remembers.
    this.control = new SendLane(LANES.control, randomBelow(context.random, MODULUS_16));
    const firstSeq = randomBelow(context.random, MODULUS_16);
    this.expedited = new SendLane(LANES.expedited, firstSeq);
    this.data = new SendLane(LANES.data, firstSeq);
    this.lanes = [this.control, this.expedited, this.data];
    this.ackRequests = new AckRequests(link.iface, link.congestion, link.roundTrip);
    this.watchSoon = link.iface.batch.deferred(() => link.watch());
    this.reorderAlarm = new Alarm(context.clock, () =>
      link.iface.batch.run(() => this.resendOvertaken()),
    );
  }

  get bytesInFlight(): number {
    return this.control.windowedBytes + this.expedited.windowedBytes + this.data.windowedBytes;
  }

  get framesInFlight(): number {
    return this.data.inFlight.length;
  }

  get hasDataInFlight(): boolean {
    return this.data.inFlight.length > 0 || this.hasExpeditedInFlight;
  }

  get hasExpeditedInFlight(): boolean {
    return this.expedited.inFlight.length > 0;
  }

  get hasInFlight(): boolean {
    return this.hasDataInFlight || this.control.inFlight.length > 0;
  }

  get oldestSentAtMs(): number {
    const { control, expedited, data } = this;
    return Math.min(control.oldestSentAtMs, expedited.oldestSentAtMs, data.oldestSentAtMs);
  }

  get waitingSinceMs(): number {
    return this.data.inFlight[0]?.addedAtMs ?? Infinity;
  }

  get packets(): Packet[] {
    return [...this.expedited.items, ...this.data.items].filter(isPacket);
  }

  get messages(): Message[] {
    return [...this.control.items.filter(isSignalling), ...this.queuedControl];
  }

  queue(message: Message): void {
    if (this.queuedControl.length < MAX_QUEUED_CONTROL) this.queuedControl.push(message);
    else this.context.counters.drop('queueFull', payloadOf(message));
  }

  /** Signalling has a window of its own, so data never starves it. */
  pump(feed: PacketFeed | undefined): void {
    const { control, expedited, data, queuedControl } = this;
    this.noteDepartures();
    while (queuedControl.length > 0 && control.inFlight.length < CONTROL_WINDOW) {
      const message = queuedControl.shift() as Message;
      const lane = this.laneFor(message);
      this.send(lane, lane.add(message, encodeMessage(message)));
    }
    for (
      let packet;
      feed?.hasExpedited && this.hasRoom(expedited) && (packet = feed.nextExpedited());
    ) {
      if (packet.connection?.isExpedited === false) this.promote(packet.connection);
      this.sendPacket(expedited, packet);
    }
    for (let packet; feed?.hasOrdinary && this.hasRoom(data) && (packet = feed.next());)
      this.sendPacket(data, packet);
  }

  /** One lane's news can show a loss in another, so losses are judged only when all are in. */
  acknowledge(acks: readonly MessageOf<'ack'>[]): void {
    for (const ack of acks) this.acknowledgeLane(ack);
    this.reviseAckDue();
    this.resendOvertaken();
  }

  resendFrom({ sentAtMs, afterOrder, isUrgent }: Probe): void {
    for (const lane of this.lanes) {
      const mayBeQueued = isUrgent && lane === this.data;
      this.resend(lane, sentAtMs - (mayBeQueued ? LONGEST_OVERTAKING_MS : 0), afterOrder + 1);
      lane.expire(this.context.clock.nowMs());
    }
  }

  reclaimPackets(): Packet[] {
    const packets = [...this.expedited.reclaim(), ...this.data.reclaim()].filter(isPacket);
    this.reviseAckDue();
    return packets;
  }

  reclaimControl(): Message[] {
    const messages = this.control.reclaim().filter(isSignalling);
    this.reviseAckDue();
    return [...messages, ...this.queuedControl.splice(0)];
  }

  private acknowledgeLane(ack: MessageOf<'ack'>): void {
    const { iface, hasAckFrequency, prober, roundTrip } = this.link;
    const { control, expedited, data } = this;
    const lane =
      ack.lane === LANES.data ? data : ack.lane === LANES.expedited ? expedited : control;
    const nowMs = this.context.clock.nowMs();
    const before = lane.flight;
    let newest: Outgoing<Item> | undefined;
    lane.acknowledge(ack, (outgoing) => {
      if (iface.traits.mayReportDelivery)
        iface.reportAudit.compare(outgoing.report === 'delivered', true);
      if (outgoing.progress === 'sent') this.arrived(outgoing, nowMs);
      if (outgoing.order > (newest?.order ?? 0)) newest = outgoing;
    });
    if (newest) {
      const { tries, sentAtMs, order } = newest;
      // Release 0.1.0 does not say how long it waited, which after a probe may be very long.
      const isTimed = tries === 1 && (hasAckFrequency || sentAtMs >= prober.lastSentAtMs);
      const rttMs = isTimed ? Math.max(0, nowMs - sentAtMs - (ack.waitedMs ?? 0)) : undefined;
      if (!iface.hasReports) this.measure(lane, before, newest, rttMs);
      // An answer this quick to a second copy was to the first, and says nothing of what came between.
      if (tries === 1 || nowMs - sentAtMs >= roundTrip.leastMs) this.noteOvertaking(lane, order);
      if (lane !== control) this.ackRequests.acknowledged();
    }
  }

  private hasRoom({ inFlight, windowedBytes }: SendLane<Item>): boolean {
    if (inFlight.length === 0) return true;
    const { congestion, hasAckFrequency } = this.link;
    // A second packet keeps the link busy while the first is acknowledged, however long both are.
    const isAlone = windowedBytes === inFlight[inFlight.length - 1]?.chargeBytes;
    const fits = isAlone || windowedBytes < congestion.windowBytes;
    return fits && inFlight.length < spanOf(hasAckFrequency);
  }

  /**
   * The window is there to keep the radio's queue short. After a pause that queue is empty, and a light
   * flow would otherwise have to ask for an acknowledgement after every few packets.
   */
  private noteDepartures(): void {
    const { data, expedited, link, context } = this;
    if (!this.ackRequests.isDelayLong || data.windowedBytes + expedited.windowedBytes === 0) return;
    const pauseMs = context.clock.nowMs() - Math.max(data.newestSentAtMs, expedited.newestSentAtMs);
    if (pauseMs === 0 || pauseMs < link.answerTimeoutMs()) return;
    for (const lane of [data, expedited]) lane.departedBytes = lane.bytesInFlight;
  }

  /** In their lane, an eager request's packets cannot overtake it even if it is lost, and go astray. */
  private laneFor(message: Message): SendLane<Item> {
    const { link, control } = this;
    if (message.type !== 'pathRequest' || !message.eager) return control;
    const lane = link.expedites(message.rateBps ?? 0) ? this.expedited : this.data;
    return lane.inFlight.length < spanOf(link.hasAckFrequency) ? lane : control;
  }

  /** A connection changes lanes. So as not to be overtaken, what it has on the way is sent once more. */
  private promote(connection: Packet['connection']): void {
    for (const { item } of this.data.inFlight)
      if (isPacket(item) && item.connection === connection) this.sendPacket(this.expedited, item);
  }

  private sendPacket(lane: SendLane<Item>, packet: Packet): void {
    if (this.lossesOf(packet) >= MAX_LOSSES) return this.abandon(packet);
    if (packet.connection) packet.connection.isExpedited = lane === this.expedited;
    const data = dataFor(packet, this.link.peerClock, this.context.clock.nowMs());
    this.send(lane, lane.add(packet, isPlain(data) ? data : encodeMessage(data)));
  }

  private reviseAckDue(): void {
    const { control, expedited, data } = this;
    this.ackDueAtMs = Math.min(control.ackDueAtMs, expedited.ackDueAtMs, data.ackDueAtMs);
  }

  private send(lane: SendLane<Item>, outgoing: Outgoing<Item>): void {
    const { iface } = this.link;
    const { reportsDelivery, mayReportDelivery } = iface.radio.traits;
    const ackMs = this.ackMsFor(outgoing);
    outgoing.tries++;
    outgoing.order = ++this.transmissions;
    outgoing.sentAtMs = this.context.clock.nowMs();
    if (outgoing.tries === 1) outgoing.addedAtMs = outgoing.sentAtMs;
    outgoing.report = reportsDelivery ? 'awaited' : undefined;
    // A report that is certain to come needs no deadline.
    const waitMs = reportsDelivery ? Infinity : (ackMs ?? defaultAcks(iface).delayMs);
    outgoing.ackDueAtMs = outgoing.sentAtMs + waitMs;
    this.ackDueAtMs = Math.min(this.ackDueAtMs, outgoing.ackDueAtMs);
    const report =
      reportsDelivery || mayReportDelivery ? this.reported.bind(this, lane, outgoing) : undefined;
    // A message that keeps failing goes alone, so as not to take others with it.
    const isSuspect = this.lossesOf(outgoing.item) >= MAX_TRIES / 2;
    if (isSuspect) this.packer.flush();
    this.packer.add(lane.headerFor(outgoing, ackMs), outgoing, report, markOf(lane, outgoing));
    if (isSuspect) this.packer.flush();
    this.watchSoon();
  }

  /** The packets behind a loss wait for its second copy, so that gets the default, which is short. */
  private ackMsFor(outgoing: Outgoing<Item>): number | undefined {
    const { iface, hasAckFrequency } = this.link;
    if (!hasAckFrequency || outgoing.tries > 0) return undefined;
    if (!isPacket(outgoing.item)) return this.ackRequests.forSignalling();
    const windowedBytes = this.data.windowedBytes + this.expedited.windowedBytes;
    return this.ackRequests.next(outgoing.chargeBytes, windowedBytes, iface.hasReports);
  }

  private reported(lane: SendLane<Item>, outgoing: Outgoing<Item>, outcome: Outcome): void {
    const { link } = this;
    const nowMs = this.context.clock.nowMs();
    outgoing.report = outcome === 'delivered' ? 'delivered' : 'failed';
    if (outcome === 'failed') this.noteLoss(outgoing.item);
    if (!link.iface.hasReports || outgoing.progress !== 'sent') return;
    if (outcome === 'delivered') {
      const before = lane.flight;
      this.arrived(outgoing, nowMs);
      lane.advance(outgoing, 'reported');
      this.measure(lane, before, outgoing, nowMs - outgoing.sentAtMs);
      link.pump();
    } else if (outcome === 'failed' && link.isUp) {
      this.sendAgain(lane, outgoing);
    } else {
      // Sending it again at once would only fail too, so a probe will ask about it.
      this.ackDueAtMs = Math.min(this.ackDueAtMs, (outgoing.ackDueAtMs = nowMs));
      link.watch();
    }
  }

  private arrived({ item, tries, frameBytes }: Outgoing<Item>, nowMs: number): void {
    this.link.quality.delivered(tries, nowMs);
    this.link.packetSize.arrived(frameBytes);
    if (isPacket(item)) acknowledgeCustody(item);
  }

  /** Tells the estimators what has left the lane's window since `before`. */
  private measure(
    lane: SendLane<Item>,
    before: Flight,
    { sentAtMs, frameBytes }: Outgoing<Item>,
    rttMs: number | undefined,
  ): void {
    const { congestion } = this.link;
    if (rttMs !== undefined) this.link.noteRoundTrip(rttMs);
    if (rttMs !== undefined && lane === this.expedited) this.link.expeditedRttMs = rttMs;
    if (lane !== this.data) return;
    const bytes = Math.max(0, before.bytesInFlight - lane.bytesInFlight);
    congestion.delivered(
      { bytes, sentAtMs, frameBytes, rttMs, bytesInFlight: before.windowedBytes },
      this.context.clock.nowMs(),
    );
  }

  /** What has a higher priority leaves first, so a packet that arrives tells of that too. */
  private noteOvertaking(lane: SendLane<Item>, order: number): void {
    for (const overtaken of this.lanes) {
      overtaken.overtakenBelowOrder = Math.max(overtaken.overtakenBelowOrder, order);
      if (overtaken === lane) return;
    }
  }

  private resendOvertaken(): void {
    const nowMs = this.context.clock.nowMs();
    const { iface, roundTrip } = this.link;
    const reorderMs = iface.hasReports ? 0 : REORDER_RTTS * roundTrip.smoothedMs;
    let doubtfulAtMs = Infinity;
    for (const lane of this.lanes) {
      if (lane.inFlight.length === 0) continue;
      const sparedAtMs = this.resend(lane, nowMs - reorderMs, lane.overtakenBelowOrder);
      doubtfulAtMs = Math.min(doubtfulAtMs, sparedAtMs);
    }
    if (doubtfulAtMs < Infinity) this.reorderAlarm.set(1 + doubtfulAtMs + reorderMs - nowMs);
  }

  /** Returns when the oldest was sent of those that were spared only for being too recent. */
  private resend(lane: SendLane<Item>, sentByMs: number, belowOrder: number): number {
    const { iface } = this.link;
    let sparedAtMs = Infinity;
    let hasSent = false;
    for (const outgoing of this.link.isUp ? lane.inFlight : []) {
      if (outgoing.tries === 1 && outgoing.order >= belowOrder) break;
      const isLeaving = outgoing.report === 'awaited' || outgoing.order >= belowOrder;
      if (!isUnacknowledged(outgoing) || isLeaving) continue;
      if (outgoing.sentAtMs > sentByMs) {
        sparedAtMs = Math.min(sparedAtMs, outgoing.sentAtMs);
        continue;
      }
      if (outgoing.report === 'delivered') iface.reportAudit.compare(true, false);
      if (outgoing.report !== 'failed') this.noteLoss(outgoing.item);
      if (!this.sendAgain(lane, outgoing)) return Infinity;
      hasSent = true;
    }
    if (hasSent) this.reviseAckDue();
    if (hasSent) this.link.watch();
    return sparedAtMs;
  }

  /** False if it gave up on the link instead. */
  private sendAgain(lane: SendLane<Item>, outgoing: Outgoing<Item>): boolean {
    const { link, context } = this;
    const { item, tries } = outgoing;
    link.packetSize.lost(outgoing.frameBytes, tries);
    if (this.lossesOf(item) >= MAX_LOSSES) {
      this.abandon(item);
      // The neighbour waits for its number, which a filler takes.
      [outgoing.item, outgoing.body] = [FILLER, encodeMessage(FILLER)];
    } else if (tries % MAX_TRIES === 0) {
      outgoing.tries++;
      link.fail();
      return false;
    }
    context.counters.resends++;
    lane.advance(outgoing, 'sent');
    this.send(lane, outgoing);
    return true;
  }

  private lossesOf(item: Item): number {
    return this.losses.get(item) ?? 0;
  }

  private noteLoss(item: Item): void {
    if (item !== FILLER) this.losses.set(item, this.lossesOf(item) + 1);
  }

  private abandon(item: Item): void {
    const payload = isPacket(item) ? item.data.payload : payloadOf(item);
    this.context.counters.drop('undeliverable', payload);
    if (isPacket(item)) acknowledgeCustody(item);
  }
}

/** A frame that passed others of its lane would make them look lost, so all in flight must agree. */
function markOf(
  { lane, inFlight }: SendLane<Item>,
  { item, tries }: Outgoing<Item>,
): FrameMark | undefined {
  const mark = lane === LANES.data && isPacket(item) && tries === 1 ? item.mark : undefined;
  const isAgreed =
    mark && inFlight.every((other) => isPacket(other.item) && other.item.mark === mark);
  return isAgreed ? mark : undefined;
}

function isSignalling(item: Item): item is Message {
  return !isPacket(item) && item !== FILLER;
}
