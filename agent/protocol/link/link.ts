import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import type { LinkClass } from '../../../codecs/mesh/link-class.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { FrameMark, FramePriority, RadioAddress } from '../../../hal/radio.js';
import { PeerClock } from '../security/peer-clock.js';
import type { Context } from '../support/context.js';
import type { FrameKind } from '../support/counters.js';
import { custodyDelayMs } from './ack-frequency.js';
import { BareSender } from './bare-sender.js';
import { RateModel } from './congestion.js';
import type { CongestionControl } from './congestion.js';
import { FailureDetector } from './failure-detector.js';
import { allows, announcedClass, classBetween } from './link-policy.js';
import type { LinkFilter } from './link-policy.js';
import { LinkQuality } from './link-quality.js';
import { mayExpedite, slownessOf, windowBpsOf } from './link-rate.js';
import type { Multiplexer } from './multiplexer.js';
import { Packer } from './packer.js';
import { PacketSize } from './packet-size.js';
import type { Packet, PacketFeed } from './packet.js';
import { Prober } from './prober.js';
import { RadioReports } from './radio-reports.js';
import { Receiver } from './receiver.js';
import { ReliableSender } from './reliable-sender.js';
import { RequestBudget } from './request-budget.js';
import { RoundTrip } from './round-trip.js';
import type { Sender } from './sender.js';
import type { LinkState, Report } from './transmission.js';

/** A signal within this many RSSI deviations of its limit is marginal. */
const MARGINAL_DEVIATIONS = 2;
/** A neighbour that has sent us a numbered message is taken to need the link for this long. */
const CHOSEN_MS = 3000;
/** On a slow channel a check waits up to this many hop times. One beacon sets many off, who may not hear each other. */
const CHECK_SPREAD_HOP_TIMES = 4;

/** What a link tells the layers above. */
export interface LinkListener {
  message(message: Message | Unreadable, link: Link): void;
  packet(packet: Packet, link: Link): void;
  mayOvertake(data: Packet['data']): boolean;
  /** `reclaimed` are the packets that the neighbour had not passed on when the link failed. */
  changed(link: Link, reclaimed: readonly Packet[]): void;
  doubted(link: Link): void;
  /** Whether links that stand lead to the node within two hops. */
  isInSight(peer: number): boolean;
  /** A handshake has ended, before which the neighbour could read nothing of ours. */
  introduced(link: Link): void;
}

/** One neighbour on one radio: reliable, ordered delivery, and quick word when that fails. */
export class Link {
  state: LinkState = 'down';
  hasFailed = false;
  /** It may exist only in the peaks of fading. Meanwhile it stays down, and is not probed. */
  isOnProbation: boolean;
  changedAtMs = 0;
  heardAtMs = 0;
  failedAtMs = -Infinity;
  feed?: PacketFeed;
  /** The latest round trip of an expedited packet. */
  expeditedRttMs = 0;
  /** A neighbour that restarts, perhaps as another release, gets a new link. */
  readonly hasAckFrequency: boolean;
  readonly takesBulk: boolean;
  /** The class of the neighbour's radio, and that of the link, which is the stricter of the two ends'. */
  readonly peerClass: LinkClass;
  readonly class: LinkClass;
  readonly peerClock: PeerClock;
  readonly quality: LinkQuality;
  readonly roundTrip: RoundTrip;
  readonly congestion: CongestionControl;
  readonly packetSize: PacketSize;
  readonly detector: FailureDetector;
  readonly prober: Prober;
  readonly sender: Sender;
  readonly requests: RequestBudget;
  private readonly receiver: Receiver;
  private readonly packer: Packer;
  private readonly radioReports: RadioReports;
  private chosenAtMs = -Infinity;

  constructor(
    private readonly context: Context,
    readonly iface: Multiplexer<Link>,
    readonly peer: number,
    public address: RadioAddress,
    private readonly listener: LinkListener,
  ) {
    const { clock } = context;
    this.changedAtMs = this.heardAtMs = clock.nowMs();
    this.hasAckFrequency = iface.sessions.supports(peer, 'ackFrequency');
    this.takesBulk = iface.sessions.supports(peer, 'bulk');
    const { linkClass, clock: peerClock = new PeerClock() } = iface.sessions.describe(peer) ?? {};
    const isLegacy = !iface.sessions.supports(peer, 'trafficClasses');
    this.peerClass = announcedClass(linkClass, iface.class, isLegacy);
    this.class = classBetween(iface.class, this.peerClass);
    this.peerClock = peerClock;
    this.isOnProbation = iface.isFading;
    this.quality = new LinkQuality(iface);
    this.roundTrip = new RoundTrip(() => iface.typicalRttMs ?? iface.hopTimeMs);
    this.congestion = new RateModel(iface);
    this.packetSize = new PacketSize(clock, this);
    this.detector = new FailureDetector(clock, this);
    this.prober = new Prober(clock, this);
    this.radioReports = new RadioReports(clock, this);
    this.requests = new RequestBudget(context, iface);
    this.receiver = new Receiver(context, this, {
      sendAcks: () => this.acknowledgeNow(),
      message: (message) => this.handUp(message),
      mayOvertake: (data) => listener.mayOvertake(data),
      packet: (packet) => listener.packet(packet, this),
    });
    this.packer = new Packer(this, this.receiver);
    this.sender = iface.isBare
      ? new BareSender(context, this)
      : new ReliableSender(context, this, this.packer);
  }

  get isUp(): boolean {
    return this.state === 'up';
  }

  get isOverdue(): boolean {
    return this.detector.isOverdue;
  }

  get awaitsReports(): boolean {
    return this.radioReports.certain > 0;
  }

  /** How far the signal is above the radio's floor, if it tells us both. */
  get marginDb(): number | undefined {
    const [{ floorDbm }, { trend }] = [this.iface, this.quality.signal];
    return floorDbm && trend && trend.levelDbm - floorDbm;
  }

  /** The signal is so near its limit that silence needs no other explanation. */
  get isMarginal(): boolean {
    return (this.marginDb ?? Infinity) < MARGINAL_DEVIATIONS * this.iface.rssiDeviation.db;
  }

  /** What the link carried when it last had a standing backlog, unless that is long ago. */
  get capacityBps(): number | undefined {
    return this.congestion.capacityBps(this.context.clock.nowMs());
  }

  get slowness(): number {
    return slownessOf(this);
  }

  get windowBps(): number {
    return windowBpsOf(this);
  }

  /** The round trip when nothing queues, for planning. */
  get idleRttMs(): number {
    return this.iface.typicalRttMs ?? this.roundTrip.leastMs;
  }

  expedites(rateBps: number): boolean {
    return mayExpedite(this, rateBps);
  }

  suits(filter: LinkFilter): boolean {
    return allows(filter, this.class, filter.avoidRadio && this.iface.publicName);
  }

  /** Sends signalling. While the link is down it waits for the link's return. */
  send(message: Message): void {
    this.sender.queue(message);
    this.pump();
  }

  /** Sends whatever the windows have room for. */
  pump(): void {
    if (!this.isUp) return;
    this.iface.batch.begin();
    this.sender.pump(this.detector.holdsData ? undefined : this.feed);
    this.iface.batch.end();
  }

  /** Takes the messages of one authentic frame. */
  receive(messages: readonly (Message | Unreadable)[]): void {
    // Without probes, hearing a neighbour has to pass for proof that it hears us.
    if (this.iface.isBare && this.state === 'down') this.confirm();
    this.takeAcksIn(messages);
    let header: MessageOf<'numbered'> | undefined;
    for (const message of messages) {
      if (this.state === 'gone') return;
      if (header) this.receiveNumbered(header, message);
      else if (message.type === 'probe') this.echo(message.token);
      else if (message.type === 'echo') this.echoed(message.token);
      else if (message.type !== 'numbered' && message.type !== 'ack') this.handUp(message);
      header = !header && message.type === 'numbered' ? message : undefined;
    }
    // A beacon says by itself whether its sender hears us, unless we have seen the link fail.
    const isBeacon = messages[0]?.type === 'beacon';
    if (this.state === 'down' && (!isBeacon || (this.hasFailed && !this.isMarginal))) this.check();
  }

  /** Hands the radio what is being packed, and returns how many numbered messages it has had. */
  flush(): number {
    this.packer.flush();
    return this.sender.transmissions;
  }

  /** Sends the acknowledgements that are waiting for a frame to ride on, with any packets that wait for company. */
  acknowledgeNow(): void {
    this.iface.batch.run(() => {
      this.pump();
      this.packer.addAcks();
    });
  }

  /** The same, or with `all` those of every lane, for another frame to carry. */
  takeAcks(all = false): MessageOf<'ack'>[] {
    const acks = this.receiver.acks(all);
    this.receiver.noteAcksSent();
    return acks;
  }

  /** Finds out whether the link works both ways. */
  check({ isUrgent = true } = {}): void {
    const { iface, detector, context } = this;
    if (iface.isBare || (!this.isUp && this.isOnProbation)) return;
    if (iface.crowd.size === 0) detector.ask(isUrgent);
    else detector.askAfter(CHECK_SPREAD_HOP_TIMES * iface.hopTimeMs * context.random.fraction());
  }

  /** The neighbour has shown that it hears us. */
  confirm(): void {
    this.detector.answered();
    this.watch();
    if (this.state === 'down' && !this.isOnProbation) this.become('up', []);
    this.pump();
  }

  /** Tells the failure detector what the neighbour now owes us. */
  watch(): void {
    const { sender, detector, iface, prober, context } = this;
    if (this.state === 'gone') return;
    if (sender.ackDueAtMs < Infinity)
      return detector.expectAnswer(sender.ackDueAtMs, this.isNeeded);
    if (sender.oldestSentAtMs === Infinity) return;
    // Not from the last answer, which may have been about the other lane.
    const waitedMs = context.clock.nowMs() - Math.max(sender.oldestSentAtMs, prober.lastSentAtMs);
    detector.askAfter(Math.max(0, 2 * custodyDelayMs(iface, this.hasAckFrequency) - waitedMs));
  }

  /** An answer is late for the first time. */
  doubt(): void {
    if (this.isUp) this.listener.doubted(this);
  }

  /** The neighbour does not answer. Its packets go back to their flows, to find another way. */
  fail(): void {
    if (!this.isUp) return;
    const { iface, sender } = this;
    if (iface.hiddenFadingDb > 0 && !iface.hasReports) iface.bypassQueue(sender.framesInFlight);
    this.failedAtMs = this.context.clock.nowMs();
    this.become('down', sender.reclaimPackets());
    // It may be a false alarm.
    this.check();
    this.detector.giveUp();
  }

  /** Sends one frame, and gives the radio's word on it, if any comes, to each of `reports`. */
  transmit(
    parts: readonly Uint8Array[],
    kind: FrameKind,
    priority: FramePriority,
    reports?: readonly Report[],
    mark?: FrameMark,
  ): void {
    this.iface.unicast(this, parts, kind, priority, this.radioReports.expect(reports), mark);
  }

  /** What the radio says of a bare link's frame. */
  reported(delivered: boolean): void {
    if (!delivered) return this.fail();
    this.heardAtMs = this.context.clock.nowMs();
    this.confirm();
  }

  /** The neighbour's beacon says that it does not hear us. Its next may say otherwise. */
  unheard(): void {
    if (this.sender.oldestSentAtMs < Infinity) return this.check();
    const { hasFailed } = this;
    this.become('down', []);
    this.hasFailed = hasFailed;
  }

  /** Puts the link on probation, unless either end is using it. */
  suspend(): void {
    const isChosen = this.context.clock.nowMs() - this.chosenAtMs < CHOSEN_MS;
    if (this.isOnProbation || isChosen || (this.isUp && this.sender.oldestSentAtMs < Infinity))
      return;
    const { hasFailed } = this;
    this.isOnProbation = true;
    this.detector.stop();
    this.become('down', []);
    this.hasFailed = hasFailed;
  }

  /** Ends the link for good. */
  close(): void {
    this.detector.stop();
    this.packetSize.stop();
    this.receiver.stop();
    this.become('gone', this.sender.reclaimPackets());
  }

  /** How long an answer may take, once the neighbour is due to send it. */
  answerTimeoutMs(): number {
    const { iface, roundTrip, sender } = this;
    // The answer waits for our own frames to leave, and perhaps for one of the neighbour's.
    const timeoutMs = Math.max(roundTrip.timeoutMs, iface.hasReports ? 0 : iface.crowdedWaitMs);
    return (
      timeoutMs + iface.airtimeMs(sender.bytesInFlight) + iface.fullFrameMs + 2 * iface.crowd.waitMs
    );
  }

  noteRoundTrip(rttMs: number): void {
    const { roundTrip, sender, iface, congestion } = this;
    const mayHaveQueued = sender.bytesInFlight > 0 && rttMs > congestion.baseRttMs;
    const isNews = roundTrip.sample(rttMs, this.context.clock.nowMs(), mayHaveQueued);
    iface.noteRoundTrip(roundTrip.leastMs);
    if (isNews && iface.traits.shared && !iface.traits.reportsDelivery)
      iface.noteLag(rttMs - roundTrip.leastMs);
  }

  /** Nothing waits for a release, and it often goes to the very node that has died. */
  private get isNeeded(): boolean {
    const { sender } = this;
    return sender.hasDataInFlight || sender.messages.some(({ type }) => type !== 'release');
  }

  /** The neighbour has chosen this link, perhaps for want of a better one, and awaits an answer. */
  private receiveNumbered(header: MessageOf<'numbered'>, message: Message | Unreadable): void {
    this.isOnProbation = false;
    this.chosenAtMs = this.heardAtMs;
    this.receiver.receive(header, message);
  }

  private handUp(message: Message | Unreadable): void {
    if (message.type === 'unreadable' || this.requests.admits(message))
      this.listener.message(message, this);
  }

  private become(state: LinkState, reclaimed: readonly Packet[]): void {
    const wasUp = this.isUp;
    this.state = state;
    this.hasFailed ||= wasUp;
    this.changedAtMs = this.context.clock.nowMs();
    if (wasUp !== this.isUp) {
      const type = wasUp ? 'linkDown' : 'linkUp';
      this.context.events.emit({ type, neighbor: this.peer, radio: this.iface.name });
    }
    this.listener.changed(this, reclaimed);
  }

  /** A beacon carries acknowledgements for all its sender's neighbours. */
  private takeAcksIn(messages: readonly (Message | Unreadable)[]): void {
    let acks: MessageOf<'ack'>[] | undefined;
    for (const message of messages)
      if (message.type === 'ack' && (message.to ?? this.context.id) === this.context.id)
        (acks ??= []).push(message);
    if (!acks) return;
    // The packets that they rode with go on first. An echo must be read after its acknowledgements.
    if (this.isUp && messages.at(-1)?.type === 'data')
      this.iface.batch.afterSending(this.acknowledged.bind(this, acks));
    else this.acknowledged(acks);
  }

  private acknowledged(acks: readonly MessageOf<'ack'>[]): void {
    const before = this.state;
    if (before === 'gone') return;
    this.sender.acknowledge(acks);
    if (this.state === before) this.confirm();
    if (this.detector.isStuck) this.fail();
    else this.prober.askAfterTail();
  }

  private echo(token: number): void {
    const answer: Message[] = [...this.takeAcks(true), { type: 'echo', token }];
    this.transmit(answer.map(encodeMessage), 'ack', 'control');
  }

  private echoed(token: number): void {
    const probe = this.prober.match(token);
    if (!probe) return;
    if (probe.frameBytes) this.packetSize.confirmed(probe.frameBytes);
    else this.noteRoundTrip(this.context.clock.nowMs() - probe.sentAtMs);
    this.confirm();
    this.sender.resendFrom(probe);
  }
}
