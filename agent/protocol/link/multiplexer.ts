import { isOrderFrame } from '../../../codecs/fleet/order-frame.js';
import { decodeMessages } from '../../../codecs/mesh/cbor.js';
import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import { MAX_NEIGHBORS, MAX_RADIO_NAME_LENGTH } from '../../../codecs/mesh/fields.js';
import { fragment, isFragment, Reassembler } from '../../../codecs/mesh/fragments.js';
import { isEncryptedUnicast, readFrame } from '../../../codecs/mesh/frame.js';
import type { LinkClass } from '../../../codecs/mesh/link-class.js';
import type { Message } from '../../../codecs/mesh/messages.js';
import { copyOf } from '../../../codecs/slabs.js';
import { STARTING } from '../../../hal/radio.js';
import type { FrameMark, FramePriority, RadioAddress } from '../../../hal/radio.js';
import type { Context } from '../support/context.js';
import type { DropReason, FrameKind } from '../support/counters.js';
import { Sessions } from '../security/sessions.js';
import type { Identity } from '../security/sessions.js';
import { TokenBucket } from '../support/token-bucket.js';
import type { Alignment, AntennaSetup } from './antenna.js';
import type { Batch } from './batch.js';
import { LossAverage } from './beacon-loss.js';
import { Crowd } from './crowd.js';
import { DetectionTime } from './detection-time.js';
import { PROBE_BYTES, RadioTiming } from './radio-timing.js';
import type { RadioRole, TieredRadio } from './radio-setup.js';
import { ReorderBudget } from './receive-lane.js';
import { ReportAudit } from './report-audit.js';
import { Roaming } from './roaming.js';
import type { RoamingLink } from './roaming.js';
import { RssiDeviation } from './signal-trend.js';
import type { SignalTrend } from './signal-trend.js';
import type { Addressee, Report } from './transmission.js';

/** The share of airtime that flooded signalling may take, and flooded data likewise. */
const FLOOD_SHARE = 0.2;
/** This much airtime may go at once, as one failure can start many searches together. */
const FLOOD_BURST_MS = 1000;
/** The share that one node's probes and their echoes may take. */
const PROBE_SHARE = 0.02;
/** This covers the probes that it takes to give up even a lossy link, so the budget seldom delays that. */
const PROBE_BURST = 32;
/** With more neighbours than this, each probe counts for more. */
const PROBE_CROWD = 8;
/**
 * The deviation of multipath fading from frame to frame, which is about this on an open-air link.
 * A radio that adapts its rate gives only an average of the frames that got through, which hides it.
 */
const HIDDEN_FADING_DB = 2.5;
/** At the limit only the peaks get through, and they read this many deviations too strong. */
const SURVIVOR_BIAS = 0.8;
/** A radio that loses more of its neighbours' beacons than this has links that fade. */
const FADING_LOSS = 0.02;
/** 802.11's whole chain of retries takes about this long, with its growing back-off. */
const BLOCKED_MS = { perFrame: 60, longest: 2000 };

/** What a radio uses of each of its links. */
export interface MultiplexedLink extends RoamingLink {
  heardAtMs: number;
  readonly quality: { readonly signal: SignalTrend };
  readonly sender: { readonly hasInFlight: boolean };
  receive(messages: readonly (Message | Unreadable)[]): void;
  confirm(): void;
  close(): void;
}

export interface MultiplexerHost<Link> {
  newLink(peer: number, address: RadioAddress): Link;
  appeared(link: Link): void;
  isInSight(peer: number): boolean;
  /** A handshake has ended, before which the neighbour could read nothing of ours. */
  introduced(link: Link): void;
}

/** Orders travel beside the links, since their job is to reach nodes that lack the key for one. */
export interface OrderListener {
  receive(frame: Uint8Array, address: RadioAddress): void;
  /** A frame has come that is not from one of our links. */
  heardStranger(): void;
}

/** Shares one radio among its links: frames are sealed and cut on the way out, and checked on the way in. */
export abstract class Multiplexer<
  Link extends MultiplexedLink = MultiplexedLink,
> extends RadioTiming {
  readonly name: string;
  readonly role: RadioRole;
  readonly encrypt: boolean;
  readonly class: LinkClass;
  readonly reservableBps: number;
  readonly antenna?: AntennaSetup;
  /** Its links live on the radio's delivery reports, without beacons or acknowledgements. */
  abstract readonly isBare: boolean;
  readonly links = new Map<number, Link>();
  readonly detectionTime: DetectionTime;
  readonly rssiDeviation = new RssiDeviation(() => this.hiddenFadingDb / 3);
  /** Over all its links, which is the first guess for a new one. */
  readonly beaconLoss = new LossAverage();
  readonly reportAudit = new ReportAudit();
  readonly reorderBudget = new ReorderBudget();
  readonly sessions: Sessions;
  readonly crowd: Crowd;
  /** What is wrong with the device, if anything. */
  problem?: string;
  /** A control radio on a node that has a better one for data. */
  isStandIn = false;
  /** When a flow's packet last left or arrived. */
  trafficAtMs = -Infinity;
  /** Only with a steered antenna. No frame passes either way until that is aligned. */
  alignment?: Alignment;
  /** Only on a node that has an identity. */
  orders?: OrderListener;
  private readonly roaming = new WeakMap<Link, Roaming>();
  private readonly reassembler: Reassembler;
  private readonly floodBudgets: Record<'routing' | 'data', TokenBucket>;
  private readonly probeBudget: TokenBucket;
  private blockedUntilMs = -Infinity;
  private fragmentSerial = 0;
  private closed = false;

  constructor(
    private readonly context: Context,
    setup: TieredRadio,
    identity: Identity,
    readonly batch: Batch,
    private readonly host: MultiplexerHost<Link>,
  ) {
    super(context.clock, setup.radio);
    const { role = 'both', encrypt = true, reservableKbps = Infinity, antenna } = setup;
    const { tier, minPriority = 'low' } = setup;
    this.name = setup.radio.name;
    this.class = { tier, minPriority, isUnencrypted: !encrypt, isLegacy: false };
    this.detectionTime = new DetectionTime(context.clock);
    this.role = role;
    this.encrypt = encrypt;
    this.antenna = antenna;
    this.reservableBps = 1000 * reservableKbps;
    this.crowd = new Crowd(context.clock, this, (peer) => host.isInSight(peer));
    this.sessions = new Sessions(context, identity, this);
    this.reassembler = new Reassembler((reason) => context.counters.drop(reason));
    const budget = (): TokenBucket =>
      new TokenBucket(context.clock, 1000 * FLOOD_SHARE, FLOOD_BURST_MS);
    this.floodBudgets = { routing: budget(), data: budget() };
    const probesPerSecond = (1000 * PROBE_SHARE) / (2 * this.unicastMs(PROBE_BYTES));
    this.probeBudget = new TokenBucket(context.clock, probesPerSecond, PROBE_BURST);
  }

  /** Its name as other nodes are told it. */
  get publicName(): string {
    return this.name.replace(/\p{Cc}/gu, '').slice(-MAX_RADIO_NAME_LENGTH);
  }

  override get hopTimeMs(): number {
    return super.hopTimeMs + this.crowd.waitMs;
  }

  get ownId(): number {
    return this.context.id;
  }

  /** Probes into a congested channel would only make more answers late. */
  mayProbe(bytes = PROBE_BYTES): boolean {
    const probes = this.unicastMs(bytes) / this.unicastMs(PROBE_BYTES);
    return this.probeBudget.take(probes * Math.max(1, this.links.size / PROBE_CROWD));
  }

  /** The radio's word on each frame's delivery can be relied on. */
  get hasReports(): boolean {
    return !!this.radio.traits.reportsDelivery || this.reportAudit.isPassed;
  }

  get hiddenFadingDb(): number {
    return this.radio.traits.adaptsRate ? HIDDEN_FADING_DB : 0;
  }

  /** It loses beacons at random, and not only in outages. */
  get isLossy(): boolean {
    return this.beaconLoss.share() > FADING_LOSS;
  }

  /** Its links lose frames to fading, so that some exist only in the peaks. */
  get isFading(): boolean {
    return this.hiddenFadingDb > 0 && this.isLossy;
  }

  /**
   * A MAC tries long with each frame that is queued for a dead node, and the data of healthy links
   * waits behind them. Until they are gone, data takes the urgent queue.
   */
  bypassQueue(deadFrames: number): void {
    const blockedMs = Math.min(BLOCKED_MS.longest, deadFrames * BLOCKED_MS.perFrame);
    this.blockedUntilMs = Math.max(this.blockedUntilMs, this.context.clock.nowMs() + blockedMs);
  }

  /** The reading at which about half of all frames are lost, if the radio tells its sensitivity. */
  get floorDbm(): number | undefined {
    const { sensitivityDbm } = this.radio.traits;
    return sensitivityDbm && sensitivityDbm + SURVIVOR_BIAS * this.hiddenFadingDb;
  }

  /** Idle links may be asked after only while that leaves enough for those in use. */
  get hasSpareProbes(): boolean {
    return !this.crowd.isDense && this.probeBudget.available > 0.9 * PROBE_BURST;
  }

  open(): void {
    this.radio.listen({
      frame: (bytes, from, rssiDbm) => {
        const isLent = this.radio.sharesNoBytes && !isEncryptedUnicast(bytes);
        this.batch.begin();
        this.receive(isLent ? copyOf(bytes) : bytes, from, rssiDbm);
        this.batch.end();
      },
      fault: (problem) => this.report(problem),
      dropped: (reason) => this.context.counters.drop(reason),
      neighbors: () => Array.from(this.links.values(), ({ address }) => address),
    });
  }

  close(): void {
    this.closed = true;
  }

  /** `report` is only for a radio that reports delivery. */
  unicast(
    link: Addressee,
    parts: readonly Uint8Array[],
    kind: FrameKind,
    priority: FramePriority,
    report?: Report,
    mark?: FrameMark,
  ): void {
    if (link.state === 'gone') return;
    const nowMs = this.context.clock.nowMs();
    if (kind === 'data') this.trafficAtMs = nowMs;
    const queue = nowMs < this.blockedUntilMs ? 'control' : priority;
    const frame = this.sessions.seal(parts, link.peer);
    this.transmit(frame, link.packetSize.mtuBytes, link.address, kind, queue, report, mark);
  }

  /** Sends a frame uncut, to find out whether the link carries one so long. */
  unicastWhole(link: Addressee, body: Uint8Array): void {
    const frame = this.sessions.seal([body], link.peer);
    this.transmit(frame, this.radio.traits.mtuBytes, link.address, 'ack', 'data');
  }

  broadcast(body: Uint8Array, kind: 'beacon' | 'routing' | 'data'): void {
    const airtimeMs = this.broadcastMs(body.length + this.sealBytes);
    if (kind !== 'beacon' && !this.floodBudgets[kind].take(airtimeMs)) {
      return this.context.counters.drop('overBudget');
    }
    const priority = kind === 'data' ? 'data' : 'control';
    const frame = this.sessions.seal([body], undefined);
    this.transmit(frame, this.broadcastMtuBytes, undefined, kind, priority);
  }

  /** Sends a frame that needs no link: a hello, or one with orders. */
  sendFrame(frame: Uint8Array, to: RadioAddress | undefined): void {
    this.transmit(frame, this.broadcastMtuBytes, to, 'routing', 'control');
  }

  /** Asks a node for a link, whether or not it has been heard. */
  call(peer: number): void {
    this.crowd.call(peer);
    const link = this.links.get(peer);
    if (link) link.check();
    else this.sessions.call(peer);
  }

  forget(peer: number): void {
    const link = this.links.get(peer);
    if (link) this.remove(link);
  }

  verified(peer: number, address: RadioAddress): void {
    const link = this.heard(peer, address);
    if (!link) return;
    link.confirm();
    // Whatever we sent before was dropped unread, even if the radio delivered it.
    // And a private link has no others whose round trip it could go by.
    if (link.sender.hasInFlight || !this.radio.traits.shared) link.check();
    this.host.introduced(link);
  }

  remove(link: Link): void {
    this.links.delete(link.peer);
    link.close();
  }

  private get broadcastMtuBytes(): number {
    let { mtuBytes } = this.radio.traits;
    for (const link of this.links.values())
      if (link.isUp) mtuBytes = Math.min(mtuBytes, link.packetSize.mtuBytes);
    return mtuBytes;
  }

  private transmit(
    frame: Uint8Array,
    mtuBytes: number,
    to: RadioAddress | undefined,
    kind: FrameKind,
    priority: FramePriority,
    report?: Report,
    mark?: FrameMark,
  ): void {
    if (this.closed) return;
    const { counters, id } = this.context;
    if (this.alignment?.isAligned === false) return this.refuse('unaligned', report);
    const pieces =
      frame.length <= mtuBytes ? [frame] : fragment(frame, mtuBytes, id, this.fragmentSerial++);
    if (pieces.length === 0) return this.refuse('tooBig', report);
    const reportPiece = report && this.whenAll(pieces.length, report);
    const sent = counters.tx[kind];
    for (const piece of pieces) {
      if (!this.radio.send(piece, to, priority, reportPiece, mark))
        return this.refuse('radioRefused', report);
      sent.frames++;
      sent.bytes += piece.length;
    }
  }

  private refuse(reason: DropReason, report?: Report): void {
    this.context.counters.drop(reason);
    report?.('refused');
  }

  /** A frame is delivered when all its pieces are. */
  private whenAll(count: number, report: Report): (delivered: boolean) => void {
    let [awaited, whole] = [count, true];
    return (delivered) => {
      whole &&= delivered;
      if (--awaited === 0 && !this.closed) report(whole ? 'delivered' : 'failed');
    };
  }

  private receive(bytes: Uint8Array, address: RadioAddress, rssiDbm?: number): void {
    if (this.closed) return;
    const { counters, id } = this.context;
    if (this.alignment?.isAligned === false) return counters.drop('unaligned');
    const whole = isFragment(bytes) ? this.reassembler.push(bytes) : bytes;
    if (!whole) return;
    if (this.orders && isOrderFrame(whole)) return this.orders.receive(whole, address);
    const frame = readFrame(whole);
    if (typeof frame === 'string') return counters.drop(frame);
    this.crowd.note(frame.from);
    if (frame.to !== undefined && frame.to !== id) return counters.drop('notForUs');
    const body = this.sessions.open(frame, address);
    if (this.orders && !(body && this.links.has(frame.from))) this.orders.heardStranger();
    const link = body && this.heard(frame.from, address);
    if (!body || !link) return;
    this.context.tap?.({
      radio: this.name,
      isOutgoing: false,
      header: frame,
      body: [body],
      rssiDbm,
    });
    link.quality.signal.heard(link.heardAtMs, rssiDbm);
    const messages = decodeMessages(body);
    this.roaming.get(link)?.heard(address, messages);
    link.receive(messages);
  }

  private heard(peer: number, address: RadioAddress): Link | undefined {
    let link = this.links.get(peer);
    if (!link && this.links.size >= MAX_NEIGHBORS) {
      this.context.counters.drop('tableFull');
      return undefined;
    }
    if (!link) {
      link = this.host.newLink(peer, address);
      this.links.set(peer, link);
      this.roaming.set(link, new Roaming(this.context, this, link));
      this.host.appeared(link);
    }
    link.heardAtMs = this.context.clock.nowMs();
    return link;
  }

  private report(problem: string | undefined): void {
    if (problem === this.problem || this.closed) return;
    this.problem = problem;
    if (problem === STARTING) return;
    const radio = this.name;
    this.context.events.emit(
      problem === undefined ? { type: 'radioUp', radio } : { type: 'radioFault', radio, problem },
    );
  }
}
