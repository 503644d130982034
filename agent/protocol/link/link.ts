import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { FramePriority, RadioAddress } from '../../../hal/radio.js';
import type { Context } from '../context.js';
import type { FrameKind } from '../counters.js';
import { BareSender } from './bare-sender.js';
import { LinkQuality } from './link-quality.js';
import { Packer } from './packer.js';
import { isPacket } from './packet.js';
import type { Packet, PacketFeed } from './packet.js';
import type { Port, Report } from './port.js';
import { Receiver } from './receiver.js';
import { ReportedSender } from './reported-sender.js';
import { RequestBudget } from './request-budget.js';
import { ResendingSender } from './resending-sender.js';
import { Retiming } from './retiming.js';
import { RoundTrip } from './round-trip.js';
import { MAX_FRAMES } from './send-window.js';
import type { Sender } from './sender.js';
import { Watchdog } from './watchdog.js';

/** Tokens this small take one byte. */
const PROBE_TOKENS = 24;
/** A MAC also gives up on a frame when the channel is merely busy, but seldom twice running. */
const FAILURES_FOR_DEAD = 2;
const FAILURES_IN_A_CROWD = 4;
/** Until a link has carried traffic, assume that it loses this much. */
const UNTRIED_LOSS = 0.15;
const MARGINAL_ROUGHNESSES = 2;

/** `down` is heard but not known to work both ways, or no longer answering. `gone` is final. */
export type LinkState = 'down' | 'up' | 'gone';

/** What a link tells the layers above. */
export interface LinkListener {
  message(message: Message | Unreadable, link: Link): void;
  packet(packet: Packet, link: Link): void;
  /** `reclaimed` are the packets that the neighbour had not passed on when the link failed. */
  changed(link: Link, reclaimed: readonly Packet[]): void;
  doubted(link: Link): void;
  /** A handshake has ended, before which the neighbour could read nothing of ours. */
  introduced(link: Link): void;
}

/** One neighbour on one radio: reliable, ordered delivery, and quick word when that fails. */
export class Link {
  state: LinkState = 'down';
  hasFailed = false;
  changedAtMs = 0;
  heardAtMs = 0;
  /** The neighbour promised its next beacon within this time. */
  beaconIntervalMs?: number;
  feed?: PacketFeed;
  readonly quality: LinkQuality;
  readonly roundTrip: RoundTrip;
  readonly sender: Sender;
  readonly requests: RequestBudget;
  private readonly receiver: Receiver;
  private readonly packer: Packer;
  private readonly watchdog: Watchdog;
  private readonly retiming: Retiming;
  private readonly probedAtMs = new Map<number, number>();
  private lastProbeAtMs = -Infinity;
  private nextToken = 0;
  /** Frames that a radio which reports delivery has not finished with. */
  private unreported = 0;
  private failuresInRow = 0;

  constructor(
    private readonly context: Context,
    readonly port: Port,
    readonly peer: number,
    public address: RadioAddress,
    private readonly listener: LinkListener,
  ) {
    const { clock } = context;
    this.changedAtMs = this.heardAtMs = clock.nowMs();
    this.quality = new LinkQuality(port.roughness);
    this.roundTrip = new RoundTrip(() => port.typicalRttMs ?? port.hopTimeMs);
    // One link does for a whole shared channel, which may be slow because it is crowded.
    this.retiming = port.traits.shared ? port.retiming : new Retiming();
    this.watchdog = new Watchdog(clock, port.patience, this);
    this.sender = this.makeSender();
    this.requests = new RequestBudget(context, port);
    this.receiver = new Receiver(clock, {
      ackEveryMessages: port.ackEveryMessages,
      ackDelayMs: port.ackDelayMs,
      lazyAckDelayMs: port.lazyAckDelayMs,
      sendAcks: () => this.packer.addAcks(),
      message: (message) => this.handUp(message),
      packet: (packet) => listener.packet(packet, this),
    });
    this.packer = new Packer(this, this.receiver);
  }

  get isUp(): boolean {
    return this.state === 'up';
  }

  /** The signal is so near its limit that silence needs no other explanation. */
  get isMarginal(): boolean {
    const { traits, roughness } = this.port;
    const levelDbm = this.quality.signal.trend?.levelDbm ?? Infinity;
    return levelDbm - (traits.sensitivityDbm ?? -Infinity) < MARGINAL_ROUGHNESSES * roughness.db;
  }

  /** How many times longer than its radio's usual a frame takes on this link. Never less than 1. */
  get slowness(): number {
    const { radio, traits } = this.port;
    return Math.max(1, traits.bitrateBps / (radio.bitrateBpsTo?.(this.address) ?? Infinity));
  }

  /** The most that the largest window carries, which on a far link is less than the radio could. */
  get windowBps(): number {
    return (8000 * MAX_FRAMES * this.port.traits.mtuBytes) / this.idleRttMs;
  }

  /** The round trip when nothing queues, for planning. */
  get idleRttMs(): number {
    return this.port.typicalRttMs ?? this.roundTrip.leastMs;
  }

  /** Sends signalling. While the link is down it waits for the link's return. */
  send(message: Message): void {
    this.sender.queue(message);
    this.pump();
  }

  /** Sends whatever the windows have room for. */
  pump(): void {
    if (this.isUp) this.port.batch.run(() => this.sender.pump(this.feed));
  }

  /** Takes the messages of one authentic frame. */
  receive(messages: readonly (Message | Unreadable)[]): void {
    // Without probes, hearing a neighbour has to pass for proof that it hears us.
    if (this.port.isBare && this.state === 'down') this.confirm();
    let header: MessageOf<'numbered'> | undefined;
    for (const message of messages) {
      if (this.state === 'gone') return;
      if (header) this.receiver.receive(header, message);
      else if (message.type === 'ack') this.acknowledged(message);
      else if (message.type === 'probe') this.echo(message.token);
      else if (message.type === 'echo') this.echoed(message.token);
      else if (message.type !== 'numbered') this.handUp(message);
      header = !header && message.type === 'numbered' ? message : undefined;
    }
    // A beacon says by itself whether its sender hears us, unless we have seen the link fail.
    const isBeacon = messages[0]?.type === 'beacon';
    if (this.state === 'down' && (!isBeacon || (this.hasFailed && !this.isMarginal))) this.check();
  }

  /** Sends the acknowledgements that are waiting for a frame to ride on. */
  acknowledgeNow(): void {
    this.packer.addAcks();
  }

  /** The same, for a beacon to carry. */
  takeAcks(): MessageOf<'ack'>[] {
    return this.receiver.takeAcks();
  }

  /** Finds out whether the link works both ways. */
  check({ isUrgent = true } = {}): void {
    if (!this.port.isBare) this.watchdog.ask(isUrgent);
  }

  /** Measures the round trip, if that is due. */
  time(): void {
    const { roundTrip, retiming, port, context } = this;
    if (!roundTrip.isMeasured && port.needsTiming) this.check();
    else if (retiming.take(this.idleRttMs > port.hopTimeMs, context.clock.nowMs()))
      this.check({ isUrgent: false });
  }

  /** The neighbour has shown that it hears us. */
  confirm(): void {
    this.failuresInRow = 0;
    this.watchdog.answered();
    this.watch();
    if (this.state === 'down') this.become('up', []);
    this.pump();
  }

  /** Sends one frame. A radio that reports delivery knows of a dead link sooner than we would. */
  transmit(
    parts: readonly Uint8Array[],
    kind: FrameKind,
    priority: FramePriority,
    reports: readonly Report[] = [],
  ): void {
    const { port } = this;
    if (!port.traits.reportsDelivery) return port.unicast(this, parts, kind, priority);
    this.unreported++;
    const sentAtMs = this.context.clock.nowMs();
    port.unicast(this, parts, kind, priority, (outcome) => {
      const nowMs = this.context.clock.nowMs();
      this.unreported--;
      if (outcome === 'delivered') port.noteLag(nowMs - sentAtMs);
      if (outcome === 'delivered') [this.failuresInRow, this.heardAtMs] = [0, nowMs];
      else if (outcome === 'failed' && ++this.failuresInRow >= this.failuresForDead) this.silent();
      else if (outcome === 'refused' && reports.length > 0) this.watchdog.expectAnswer();
      port.batch.run(() => reports.forEach((report) => report(outcome)));
    });
  }

  /** What the radio says of a bare link's frame. */
  reported(delivered: boolean): void {
    if (!delivered) return this.silent();
    this.heardAtMs = this.context.clock.nowMs();
    this.confirm();
  }

  /** The neighbour's beacon says that it does not hear us. Its next may say otherwise. */
  unheard(): void {
    if (this.sender.hasInFlight || this.sender.isKeeping) return this.check();
    const { hasFailed } = this;
    this.become('down', []);
    this.hasFailed = hasFailed;
  }

  /** Ends the link for good. */
  close(): void {
    this.watchdog.stop();
    this.receiver.stop();
    this.become('gone', this.sender.reclaimPackets());
  }

  answerTimeoutMs(): number {
    const { port, roundTrip, sender } = this;
    // The answer waits for our own frames to leave, and perhaps for one of the neighbour's.
    const onAirMs = port.airtimeMs(sender.bytesInFlight) + port.fullFrameMs;
    const ackDelayMs = sender.expectsAck ? port.ackDelayMs : 0;
    return roundTrip.timeoutMs + ackDelayMs + onAirMs;
  }

  loss(): number {
    const { quality } = this;
    const nowMs = this.context.clock.nowMs();
    // Beacons that a shadow swallowed say nothing of a probe's chance while the signal is good.
    const loss = quality.signal.trend ? quality.trafficLoss(nowMs) : quality.loss(nowMs);
    return Math.max(loss, quality.isUntried ? UNTRIED_LOSS : 0);
  }

  /** A probe is far shorter than a resent packet, and its echo says exactly what is missing. */
  probe(): boolean {
    if (this.unreported > 0 || !this.port.mayProbe()) return false;
    const token = this.nextToken++ % PROBE_TOKENS;
    this.lastProbeAtMs = this.context.clock.nowMs();
    this.probedAtMs.set(token, this.lastProbeAtMs);
    // It must not overtake the data that it asks about.
    const priority = this.sender.hasDataInFlight ? 'data' : 'control';
    this.transmit([encodeMessage({ type: 'probe', token })], 'ack', priority);
    return true;
  }

  /** An answer is late for the first time. */
  doubted(): void {
    if (this.isUp) this.listener.doubted(this);
  }

  get isOverdue(): boolean {
    return this.watchdog.isOverdue;
  }

  /** The neighbour does not answer. Its packets go back to their flows, to find another way. */
  silent(): void {
    if (!this.isUp) return;
    this.become('down', this.sender.reclaimPackets());
    // It may be a false alarm.
    this.check();
  }

  private get failuresForDead(): number {
    return this.port.lagMs > this.port.hopTimeMs ? FAILURES_IN_A_CROWD : FAILURES_FOR_DEAD;
  }

  /** Nothing waits for a release, and it often goes to the very node that has died. */
  private get isNeeded(): boolean {
    const { sender } = this;
    return sender.hasDataInFlight || sender.messages.some(({ type }) => type !== 'release');
  }

  private makeSender(): Sender {
    const { context, port, roundTrip, quality } = this;
    if (port.isBare) return new BareSender(context, this);
    return new (port.traits.reportsDelivery ? ReportedSender : ResendingSender)(context, {
      roundTrip,
      quality,
      mtuBytes: port.traits.mtuBytes,
      fullFrameMs: port.fullFrameMs,
      isShared: port.traits.shared,
      transmit: (header, { item, bytes }, report) => {
        this.packer.add(isPacket(item) ? 'data' : 'routing', header, bytes, report);
        this.watch();
      },
      isUp: () => this.isUp,
      pump: () => this.pump(),
      probedAtMs: () => this.lastProbeAtMs,
      gaveUp: () => this.silent(),
    });
  }

  private handUp(message: Message | Unreadable): void {
    if (message.type === 'unreadable' || this.requests.admits(message))
      this.listener.message(message, this);
  }

  private watch(): void {
    const { sender, watchdog, port, context } = this;
    if (sender.expectsAck) return watchdog.expectAnswer(this.isNeeded);
    if (!sender.isKeeping) return;
    // Not from the last answer, which may have been about the other lane.
    const waitedMs = context.clock.nowMs() - Math.max(sender.oldestSentAtMs, this.lastProbeAtMs);
    watchdog.checkAfter(Math.max(0, 2 * port.lazyAckDelayMs - waitedMs));
  }

  private become(state: LinkState, reclaimed: readonly Packet[]): void {
    const wasUp = this.isUp;
    this.state = state;
    this.hasFailed ||= wasUp;
    this.changedAtMs = this.context.clock.nowMs();
    if (wasUp !== this.isUp) {
      const type = wasUp ? 'linkDown' : 'linkUp';
      this.context.events.emit({ type, neighbor: this.peer, radio: this.port.name });
    }
    this.listener.changed(this, reclaimed);
  }

  private acknowledged(ack: MessageOf<'ack'>): void {
    if (ack.to !== undefined && ack.to !== this.context.id) return;
    const before = this.state;
    this.sender.acknowledge(ack);
    if (this.roundTrip.isMeasured) this.port.noteRoundTrip(this.roundTrip.leastMs);
    if (this.state === before) this.confirm();
  }

  private echo(token: number): void {
    const answer: Message[] = [...this.receiver.takeAcks(true), { type: 'echo', token }];
    this.transmit(answer.map(encodeMessage), 'ack', 'control');
  }

  private echoed(token: number): void {
    const probedAtMs = this.probedAtMs.get(token);
    if (probedAtMs === undefined) return;
    this.probedAtMs.delete(token);
    const nowMs = this.context.clock.nowMs();
    this.roundTrip.sample(nowMs - probedAtMs, nowMs, this.sender.mayBeQueueing);
    this.port.noteRoundTrip(this.roundTrip.leastMs);
    this.confirm();
    this.sender.resendFrom(probedAtMs);
  }
}
