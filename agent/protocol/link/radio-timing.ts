import { FRAGMENT_HEADER_BYTES } from '../../../codecs/mesh/fragments.js';
import { sealBytesOf } from '../../../codecs/mesh/frame.js';
import type { Clock } from '../../../hal/clock.js';
import type { Radio, RadioTraits } from '../../../hal/radio.js';
import { Retiming } from './retiming.js';

/** A probe, an echo or a lone acknowledgement. */
export const PROBE_BYTES = 24;
/** However fast the radio, a hop must allow for a busy processor and a wait for the channel. */
export const LEAST_HOP_MS = 12;
/** A shared channel is timed a few times, far enough apart that one busy moment cannot spoil them all. */
const TIMINGS = 3;
const TIMING_GAP_MS = 3000;
/** One slow link must barely raise the typical round trip, while a lasting change gets through. */
const RTT_CREEP = 1.05;
/** What the link layer and forwarding add to a payload. */
const PACKET_HEADER_BYTES = 22;
/** From here on, the second half of a tag takes at most a quarter of a millisecond and 3% of a frame. */
const FULL_TAG_RADIO = { bitrateBps: 256_000, mtuBytes: 256 };
/** This bridges a call's short pauses, yet soon gives transfers their window back. */
const CALL_MEMORY_MS = 2000;
/** The longest waits are many times the mean, beyond a processor's usual delay. A MAC gives up in the end. */
const CROWDED = { lags: 8, usualLagMs: 1.5, jams: 16, mostTurns: 2000 };
/** A channel is jammed when frames wait for more than this many hop times. */
const JAM_HOP_TIMES = 2;
/** A jam must be believed at once. Each answer that it delays unforeseen brings probes, and then a needless repair. */
const LAG_WEIGHT = { usual: 1 / 8, jamming: 1 / 3 };
/** One sample counts for at most this many times the lag, or a jam's, as it may be one neighbour's stall. */
const LAG_MOST_RISE = 8;
/** Lag is forgotten slowly, or a lull in a jam would bring back the short timeouts that prolong it. */
const LAG_MEMORY_MS = 8000;

/** How long things take on one radio: from what its driver says, and from what it has shown. */
export class RadioTiming {
  /** On a shared channel, all links have about this round trip when nothing queues. */
  typicalRttMs?: number;
  /** It is settled at the start, because neighbours are told it in the handshake. */
  readonly affordsFullTags: boolean;
  /** The most that sealing adds to a frame. */
  readonly sealBytes: number;
  readonly retiming = new Retiming();
  private readonly timings = { count: 0, lastAtMs: -Infinity };
  private deadFrameAtMs = -Infinity;
  private callAtMs = -Infinity;
  private readonly lag = { ms: 0, atMs: 0 };

  constructor(
    private readonly clock: Clock,
    readonly radio: Radio,
  ) {
    const { bitrateBps, mtuBytes } = radio.traits;
    this.affordsFullTags =
      bitrateBps >= FULL_TAG_RADIO.bitrateBps && mtuBytes >= FULL_TAG_RADIO.mtuBytes;
    this.sealBytes = sealBytesOf(this.affordsFullTags);
  }

  get traits(): RadioTraits {
    return this.radio.traits;
  }

  /** A few measurements do for a whole shared channel. One alone may have met a busy moment. */
  get needsTiming(): boolean {
    const { count, lastAtMs } = this.timings;
    const isDue = count < TIMINGS && this.clock.nowMs() - lastAtMs > TIMING_GAP_MS;
    return !this.radio.traits.shared || isDue;
  }

  /** The typical round trip falls at once, and creeps up. */
  noteRoundTrip(leastMs: number): void {
    if (!this.radio.traits.shared) return;
    this.typicalRttMs = Math.min(leastMs, RTT_CREEP * (this.typicalRttMs ?? Infinity));
    this.timings.count++;
    this.timings.lastAtMs = this.clock.nowMs();
  }

  /** The rate that every link of this radio has. */
  get basicBitrateBps(): number {
    return this.radio.traits.broadcastBitrateBps ?? this.radio.traits.bitrateBps;
  }

  /** Traffic that minds delay is sharing the radio's queue with the rest. */
  get carriesCalls(): boolean {
    return this.clock.nowMs() - this.callAtMs < CALL_MEMORY_MS;
  }

  noteCall(): void {
    this.callAtMs = this.clock.nowMs();
  }

  get fullFrameMs(): number {
    return this.airtimeMs(this.radio.traits.mtuBytes);
  }

  /** A generous guess at how long signalling takes to cross one hop. */
  get hopTimeMs(): number {
    return (
      Math.max(LEAST_HOP_MS, 2 * (this.radio.traits.frameOverheadMs ?? 0)) + this.airtimeMs(256)
    );
  }

  airtimeMs(bytes: number): number {
    return (8000 * bytes) / this.radio.traits.bitrateBps;
  }

  /** How long a broadcast keeps the channel from others. */
  broadcastMs(bytes: number): number {
    const { bitrateBps, broadcastBitrateBps = bitrateBps, frameOverheadMs = 0 } = this.radio.traits;
    return frameOverheadMs + (8000 * bytes) / broadcastBitrateBps;
  }

  /** The same for a unicast, which a MAC may announce and acknowledge. */
  unicastMs(bytes: number): number {
    const { frameOverheadMs = 0, unicastOverheadMs = 2 * frameOverheadMs } = this.radio.traits;
    return unicastOverheadMs + this.airtimeMs(bytes);
  }

  /** The time that one packet takes, with its headers and in as many frames as it needs. */
  packetMs(payloadBytes: number): number {
    const [bytes, { mtuBytes }] = [
      payloadBytes + PACKET_HEADER_BYTES + this.sealBytes,
      this.radio.traits,
    ];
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
    return this.lag.ms * Math.exp((this.lag.atMs - this.clock.nowMs()) / LAG_MEMORY_MS);
  }

  /**
   * The part of a lag that only a jam explains. Each frame of ours then displaces a packet, and the
   * acknowledgements and probes that delay provokes would keep the jam alive.
   */
  jamMs(lagMs = this.lagMs): number {
    return Math.max(0, lagMs - JAM_HOP_TIMES * this.hopTimeMs);
  }

  /** How long an answer may wait for the channel. A link that is seldom used learns this from the others. */
  get crowdedWaitMs(): number {
    const waitMs = CROWDED.lags * (this.lagMs - CROWDED.usualLagMs) + CROWDED.jams * this.jamMs();
    return Math.min(waitMs, CROWDED.mostTurns * this.unicastMs(0));
  }

  /** The MAC has given up a frame for a link that has failed. */
  noteDeadFrame(): void {
    this.deadFrameAtMs = this.clock.nowMs();
  }

  noteLag(waitedMs: number): void {
    const { lagMs, lag } = this;
    // The wait behind our own frames to a dead neighbour says nothing of the channel.
    const tookMs = Math.min(waitedMs, Math.max(lagMs, this.clock.nowMs() - this.deadFrameAtMs));
    const mostMs = LAG_MOST_RISE * Math.max(lagMs, JAM_HOP_TIMES * this.hopTimeMs);
    const isJamming = tookMs > lagMs && this.jamMs(tookMs) > 0;
    lag.ms =
      lagMs + LAG_WEIGHT[isJamming ? 'jamming' : 'usual'] * (Math.min(tookMs, mostMs) - lagMs);
    lag.atMs = this.clock.nowMs();
  }
}
