import { concat } from '../../../codecs/bytes.js';
import { decodeMessages } from '../../../codecs/mesh/cbor.js';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import {
  fragment,
  FRAGMENT_HEADER_BYTES,
  isFragment,
  Reassembler,
} from '../../../codecs/mesh/fragments.js';
import { readFrame, SEAL_BYTES } from '../../../codecs/mesh/frame.js';
import type { FramePriority, Radio, RadioAddress, RadioTraits } from '../../../hal/radio.js';
import type { Context } from '../context.js';
import type { FrameKind } from '../counters.js';
import { TokenBucket } from '../support/token-bucket.js';
import type { Batch } from './batch.js';
import { Link } from './link.js';
import type { LinkListener } from './link.js';
import { Patience } from './patience.js';
import { Sessions } from './sessions.js';
import type { Keys } from './sessions.js';
import { Roughness } from './signal-trend.js';

/** The share of airtime that flooded signalling may take, and flooded data likewise. */
const FLOOD_SHARE = 0.2;
const FLOOD_BURST_MS = 1000;
/** The share that one node's probes and their echoes may take. */
const PROBE_SHARE = 0.02;
const PROBE_BURST = 32;
/** With more neighbours than this, each probe counts for more. */
const PROBE_CROWD = 8;
const PROBE_BYTES = 24;
const TIMINGS = 3;
const TIMING_GAP_MS = 3000;
const RTT_CREEP = 1.05;
/** What the link layer, forwarding and sealing add to a payload. */
const PACKET_HEADER_BYTES = SEAL_BYTES + 22;
const LAG_WEIGHT = 1 / 8;
const LAG_MEMORY_MS = 4000;

/** A `control` radio carries data, and a `data` radio signalling, only where nothing else does. */
export type RadioRole = 'control' | 'data' | 'both';

export interface RadioSetup {
  readonly radio: Radio;
  /** `both` by default. */
  readonly role?: RadioRole;
  /** False only authenticates, for bands where encryption is not allowed. */
  readonly encrypt?: boolean;
  /** The most that flows may reserve of what this node sends on it, if less than airtime allows. */
  readonly reservableKbps?: number;
}

export interface LinkSettings {
  readonly keys: Keys;
  /** Where a radio reports delivery, go by that alone. */
  readonly trustsRadio: boolean;
}

/** `refused` frames never left: the radio's queue was full, or the device is away. */
export type Outcome = 'delivered' | 'failed' | 'refused';
export type Report = (outcome: Outcome) => void;

/** One radio and its links: frames are sealed and cut on the way out, and checked on the way in. */
export class Port {
  readonly name: string;
  readonly role: RadioRole;
  readonly encrypt: boolean;
  readonly reservableBps: number;
  /** Its links live on the radio's delivery reports, without beacons or acknowledgements. */
  readonly isBare: boolean;
  readonly links = new Map<number, Link>();
  readonly patience = new Patience();
  readonly roughness = new Roughness();
  readonly sessions: Sessions;
  /** What is wrong with the device, if anything. */
  problem?: string;
  /** A control radio on a node that has a better one for data. */
  isStandIn = false;
  /** On a shared channel, all links have about this round trip when nothing queues. */
  typicalRttMs?: number;
  private timings = { count: 0, lastAtMs: -Infinity };
  private readonly radio: Radio;
  private readonly reassembler: Reassembler;
  private readonly floodBudgets: Record<'routing' | 'data', TokenBucket>;
  private readonly probeBudget: TokenBucket;
  private readonly lag = { ms: 0, atMs: 0 };
  private fragmentSerial = 0;
  private closed = false;

  constructor(
    private readonly context: Context,
    { radio, role = 'both', encrypt = true, reservableKbps = Infinity }: RadioSetup,
    { keys, trustsRadio }: LinkSettings,
    readonly batch: Batch,
    private readonly listener: LinkListener,
  ) {
    this.radio = radio;
    this.name = radio.name;
    this.role = role;
    this.encrypt = encrypt;
    this.reservableBps = 1000 * reservableKbps;
    this.isBare = trustsRadio && !!radio.traits.reportsDelivery;
    this.sessions = new Sessions(context, keys, this);
    this.reassembler = new Reassembler((reason) => context.counters.drop(reason));
    const budget = (): TokenBucket =>
      new TokenBucket(context.clock, 1000 * FLOOD_SHARE, FLOOD_BURST_MS);
    this.floodBudgets = { routing: budget(), data: budget() };
    const probesPerSecond = (1000 * PROBE_SHARE) / (2 * this.unicastMs(PROBE_BYTES));
    this.probeBudget = new TokenBucket(context.clock, probesPerSecond, PROBE_BURST);
  }

  get traits(): RadioTraits {
    return this.radio.traits;
  }

  get ownId(): number {
    return this.context.id;
  }

  /** A few measurements do for a whole shared channel. One alone may have met a busy moment. */
  get needsTiming(): boolean {
    const { count, lastAtMs } = this.timings;
    const isDue = count < TIMINGS && this.context.clock.nowMs() - lastAtMs > TIMING_GAP_MS;
    return !this.traits.shared || isDue;
  }

  /** The typical round trip falls at once, and creeps up. */
  noteRoundTrip(leastMs: number): void {
    if (!this.traits.shared) return;
    this.typicalRttMs = Math.min(leastMs, RTT_CREEP * (this.typicalRttMs ?? Infinity));
    this.timings.count++;
    this.timings.lastAtMs = this.context.clock.nowMs();
  }

  get fullFrameMs(): number {
    return this.airtimeMs(this.traits.mtuBytes);
  }

  /** Where the radio says that a frame was received, acknowledgements are in no hurry. */
  get ackEveryMessages(): number {
    return this.traits.reportsDelivery ? 16 : 4;
  }

  /** The most airtime that acknowledgements add to each packet. */
  get ackMs(): number {
    return this.unicastMs(PROBE_BYTES) / (this.traits.reportsDelivery ? this.ackEveryMessages : 1);
  }

  get ackDelayMs(): number {
    return this.traits.reportsDelivery ? this.lazyAckDelayMs : Math.max(4, this.airtimeMs(64));
  }

  get lazyAckDelayMs(): number {
    return (this.traits.reportsDelivery ? 6000 : 300) + 4 * this.fullFrameMs;
  }

  /** A generous guess at how long signalling takes to cross one hop. */
  get hopTimeMs(): number {
    return 12 + this.airtimeMs(256);
  }

  airtimeMs(bytes: number): number {
    return (8000 * bytes) / this.traits.bitrateBps;
  }

  /** How long a broadcast keeps the channel from others. */
  broadcastMs(bytes: number): number {
    const { bitrateBps, broadcastBitrateBps = bitrateBps, frameOverheadMs = 0 } = this.traits;
    return frameOverheadMs + (8000 * bytes) / broadcastBitrateBps;
  }

  /** The same for a unicast, which a MAC may announce and acknowledge. */
  unicastMs(bytes: number): number {
    const { frameOverheadMs = 0, unicastOverheadMs = 2 * frameOverheadMs } = this.traits;
    return unicastOverheadMs + this.airtimeMs(bytes);
  }

  /** The time that one packet takes, with its headers and in as many frames as it needs. */
  packetMs(payloadBytes: number): number {
    const [bytes, { mtuBytes }] = [payloadBytes + PACKET_HEADER_BYTES, this.traits];
    if (bytes <= mtuBytes) return this.unicastMs(bytes);
    const pieces = Math.ceil(bytes / (mtuBytes - FRAGMENT_HEADER_BYTES));
    return pieces * this.unicastMs(FRAGMENT_HEADER_BYTES) + this.airtimeMs(bytes);
  }

  /** The share of the radio's time that a flow takes. */
  shareOf(rateBps: number, packetBytes: number): number {
    return (rateBps / (8000 * packetBytes)) * this.packetMs(packetBytes);
  }

  /** How long frames have lately taken to get through, waiting for a busy channel included. */
  get lagMs(): number {
    return this.lag.ms * Math.exp((this.lag.atMs - this.context.clock.nowMs()) / LAG_MEMORY_MS);
  }

  noteLag(tookMs: number): void {
    const { lagMs, lag } = this;
    lag.ms = lagMs + LAG_WEIGHT * (tookMs - lagMs);
    lag.atMs = this.context.clock.nowMs();
  }

  /** Probes into a congested channel would only make more answers late. */
  mayProbe(): boolean {
    return this.probeBudget.take(Math.max(1, this.links.size / PROBE_CROWD));
  }

  open(): void {
    this.radio.listen({
      frame: (bytes, from, rssiDbm) => this.batch.run(() => this.receive(bytes, from, rssiDbm)),
      fault: (problem) => this.report(problem),
      dropped: (reason) => this.context.counters.drop(reason),
    });
  }

  close(): void {
    this.closed = true;
  }

  /** `report` is only for a radio that reports delivery. */
  unicast(
    link: Link,
    parts: readonly Uint8Array[],
    kind: FrameKind,
    priority: FramePriority,
    report?: Report,
  ): void {
    if (link.state === 'gone') return;
    const frame = this.sessions.seal(concat(parts), link.peer);
    this.transmit(frame, link.address, kind, priority, report);
  }

  broadcast(body: Uint8Array, kind: 'beacon' | 'routing' | 'data'): void {
    const airtimeMs = this.broadcastMs(body.length + SEAL_BYTES);
    if (kind !== 'beacon' && !this.floodBudgets[kind].take(airtimeMs)) {
      return this.context.counters.drop('overBudget');
    }
    const priority = kind === 'data' ? 'data' : 'control';
    this.transmit(this.sessions.seal(body, undefined), undefined, kind, priority);
  }

  sendHello(frame: Uint8Array, to: RadioAddress | undefined): void {
    this.transmit(frame, to, 'routing', 'control');
  }

  isLinked(peer: number): boolean {
    return this.links.has(peer);
  }

  verified(peer: number, address: RadioAddress, restarted: boolean): void {
    const known = this.links.get(peer);
    // Whatever the neighbour held for us died with its last run.
    if (known && restarted) this.remove(known);
    const link = this.heard(peer, address);
    if (!link) return;
    link.confirm();
    // Whatever we sent before was dropped unread, even if the radio delivered it.
    if (link.sender.hasInFlight) link.check();
    this.listener.introduced(link);
  }

  remove(link: Link): void {
    this.links.delete(link.peer);
    link.close();
  }

  private transmit(
    frame: Uint8Array,
    to: RadioAddress | undefined,
    kind: FrameKind,
    priority: FramePriority,
    report?: Report,
  ): void {
    if (this.closed) return;
    const { counters, id } = this.context;
    const { mtuBytes } = this.traits;
    const pieces =
      frame.length <= mtuBytes ? [frame] : fragment(frame, mtuBytes, id, this.fragmentSerial++);
    const reportPiece = report && this.whenAll(pieces.length, report);
    const isTaken = (piece: Uint8Array): boolean => {
      if (!this.radio.send(piece, to, priority, reportPiece)) return false;
      counters.tx[kind].frames++;
      counters.tx[kind].bytes += piece.length;
      return true;
    };
    if (pieces.length > 0 && pieces.every(isTaken)) return;
    counters.drop(pieces.length > 0 ? 'radioRefused' : 'tooBig');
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
    const whole = isFragment(bytes) ? this.reassembler.push(bytes) : bytes;
    if (!whole) return;
    const frame = readFrame(whole);
    if (typeof frame === 'string') return counters.drop(frame);
    if (frame.from === id) return counters.drop('ownId');
    if (frame.to !== undefined && frame.to !== id) return counters.drop('notForUs');
    const body = this.sessions.open(frame, address);
    const link = body && this.heard(frame.from, address);
    if (!body || !link) return;
    if (rssiDbm !== undefined) link.quality.signal.add(rssiDbm, link.heardAtMs);
    link.receive(decodeMessages(body));
  }

  private heard(peer: number, address: RadioAddress): Link | undefined {
    let link = this.links.get(peer);
    if (!link && this.links.size >= MAX_NEIGHBORS) {
      this.context.counters.drop('tableFull');
      return undefined;
    }
    if (!link) {
      link = new Link(this.context, this, peer, address, this.listener);
      this.links.set(peer, link);
      this.listener.changed(link, []);
    }
    link.address = address;
    link.heardAtMs = this.context.clock.nowMs();
    return link;
  }

  private report(problem: string | undefined): void {
    if (problem === this.problem || this.closed) return;
    this.problem = problem;
    const radio = this.name;
    this.context.events.emit(
      problem === undefined ? { type: 'radioUp', radio } : { type: 'radioFault', radio, problem },
    );
  }
}
