import { clamp } from '../support/numbers.js';
import { tierOf } from './link-policy.js';
import type { RadioTiming } from './radio-timing.js';

/** The queue that may stand in the kernel or the modem. It bridges the waits for acknowledgements. */
const TARGET_QUEUE_MS = { alone: 10, besideCalls: 3 };
/** A link carries a transfer, and not only calls, when this share of its frames are long. */
const BULK_SHARE = 0.1;
/** The window is this much more than the path holds, so that a rise in capacity shows (as in BBR). */
const GAIN = 1.25;
/** Short frames are mostly TCP's acknowledgements, whose round trip swells with the queue in the other direction. */
const SHORT_FRAME_GAIN = 2.5;
/** The first window is what the radio's stated rate sends in this time, within these numbers of full frames. */
const FIRST = { ms: 10, leastFrames: 2, mostFrames: 16 };
/** The queue that may stand in a slow radio, and the least that keeps it busy: one IP packet and a start on the next. */
const SLOW = { queueMs: 150, leastBytes: 1500 };
/** Slow start adds this many bytes for each acknowledged, to keep ahead of the TCP that it carries. */
const GROWTH = 2;
/** Slow start grows no window of which less than this share is in use. */
const USED_SHARE = 0.25;
/** A round lasts a round trip, and at least this long, so that its rate is not one frame's luck. */
const LEAST_ROUND_MS = 25;
/** The window follows the best rate of this many rounds. */
const RATE_ROUNDS = 8;
/** A full window whose rate has not grown for this many rounds has filled the link (as in BBR). */
const PLATEAU_ROUNDS = 3;
/** After this many rounds with a queue, it is drained to tell it from a path that has grown longer. */
const DRAIN_AFTER_ROUNDS = 16;
/** A delay of this many times the queue that our window makes is tested at once. */
const UNEXPLAINED_QUEUES = 2;
/** After this many rounds without one, slow start may look for more. */
const CALM_ROUNDS = 16;
/** A backlog must stand this long to measure capacity, so that a stall cannot pass for a slow link. */
const PROOF = { ms: 500, rounds: 3 };
/** A measured capacity is forgotten after this long, as the link may have become faster unseen. */
const CAPACITY_MEMORY_MS = 60_000;

/** One acknowledgement's news. */
export interface Delivery {
  readonly bytes: number;
  /** When the newest of it was sent, and in how long a frame. */
  readonly sentAtMs: number;
  readonly frameBytes: number;
  /** Missing where a second copy may have drawn the answer. */
  readonly rttMs: number | undefined;
  /** What was in flight just before. */
  readonly bytesInFlight: number;
}

/** Decides how much may be in flight on one link. */
export interface CongestionControl {
  readonly windowBytes: number;
  /** The round trip of data when nothing queues. */
  readonly baseRttMs: number;
  /** What the link carried when it last had a standing backlog, unless that is long ago. */
  capacityBps(nowMs: number): number | undefined;
  delivered(delivery: Delivery, nowMs: number): void;
}

interface Round {
  readonly startMs: number;
  bytes: number;
  leastRttMs: number;
  wasWindowFull: boolean;
  /** The sender ran out of packets, so the round's rate is the application's and not the link's. */
  hasPaused: boolean;
}

/**
 * Keeps about the product of delivery rate and least round trip in flight, as BBR does. The link is
 * then busy, and the queue forms in our scheduler, where priorities apply. Loss is no signal to it,
 * since on a radio loss seldom means congestion.
 */
export class RateModel implements CongestionControl {
  baseRttMs = Infinity;
  private wantedBytes: number;
  private round?: Round;
  private deliveredAtMs = Infinity;
  /** In bytes a millisecond, newest last. */
  private readonly rates: number[] = [];
  /** The share of recent frames that were long. */
  private longShare = 0;
  private flatRounds = 0;
  private queuedRounds = 0;
  private calmRounds = CALM_ROUNDS;
  private drainingSinceMs?: number;
  private backlog = { ms: 0, bytes: 0, rounds: 0 };
  private capacity = { bps: 0, atMs: -Infinity };

  constructor(private readonly radio: RadioTiming) {
    this.wantedBytes = this.firstBytes;
  }

  /** A slow radio's driver paces by its stated rate, so more than that carries would only wait there, ahead of any priority. */
  get windowBytes(): number {
    const { bitrateBps, mtuBytes } = this.radio.traits;
    if (tierOf(bitrateBps) === 0) return this.wantedBytes;
    const pathMs = SLOW.queueMs + (this.baseRttMs < Infinity ? this.baseRttMs : 0);
    const leastBytes = Math.min(SLOW.leastBytes, FIRST.leastFrames * mtuBytes);
    return Math.min(this.wantedBytes, Math.max(leastBytes, (bitrateBps * pathMs) / 8000));
  }

  capacityBps(nowMs: number): number | undefined {
    return nowMs - this.capacity.atMs < CAPACITY_MEMORY_MS ? this.capacity.bps : undefined;
  }

  delivered({ bytes, sentAtMs, frameBytes, rttMs, bytesInFlight }: Delivery, nowMs: number): void {
    this.longShare += ((2 * frameBytes > this.radio.traits.mtuBytes ? 1 : 0) - this.longShare) / 16;
    const round = (this.round ??= newRound(sentAtMs));
    round.bytes += bytes;
    round.wasWindowFull ||= bytesInFlight >= this.windowBytes;
    // A sender with a backlog sends the moment that an acknowledgement makes room.
    round.hasPaused ||= sentAtMs - this.deliveredAtMs > LEAST_ROUND_MS;
    this.deliveredAtMs = nowMs;
    if (rttMs !== undefined) {
      round.leastRttMs = Math.min(round.leastRttMs, rttMs);
      this.baseRttMs = Math.min(this.baseRttMs, rttMs);
      if (sentAtMs > (this.drainingSinceMs ?? Infinity)) return this.endDrain(rttMs, nowMs);
    }
    if (this.drainingSinceMs !== undefined) return;

    const isUsed = bytesInFlight >= USED_SHARE * this.wantedBytes;
    if (this.calmRounds >= CALM_ROUNDS && isUsed && !this.showsQueue(rttMs ?? Infinity))
      this.wantedBytes += GROWTH * bytes;
    if (sentAtMs >= round.startMs && nowMs - round.startMs >= LEAST_ROUND_MS)
      this.endRound(round, nowMs);
  }

  /** Our long frames stand before the calls in the radio's queue. */
  private get delaysCalls(): boolean {
    return this.radio.carriesCalls && this.longShare > BULK_SHARE;
  }

  private get targetMs(): number {
    return TARGET_QUEUE_MS[this.delaysCalls ? 'besideCalls' : 'alone'];
  }

  private get firstBytes(): number {
    const { traits, fullFrameMs } = this.radio;
    const frames = clamp(Math.floor(FIRST.ms / fullFrameMs), FIRST.leastFrames, FIRST.mostFrames);
    return frames * traits.mtuBytes;
  }

  /**
   * On a shared channel a low rate is mostly the wait for others' turns. A smaller window would not
   * shorten that, and its extra acknowledgements would take more turns. Only calls are worth that.
   */
  private get leastBytes(): number {
    const { shared, mtuBytes } = this.radio.traits;
    return shared && !this.delaysCalls ? this.firstBytes : FIRST.leastFrames * mtuBytes;
  }

  private get bestRate(): number {
    return Math.max(0, ...this.rates);
  }

  private get modelBytes(): number {
    const isAckStream = !this.radio.traits.shared && this.longShare < BULK_SHARE;
    return (
      (isAckStream ? SHORT_FRAME_GAIN : GAIN) * this.bestRate * (this.baseRttMs + this.targetMs)
    );
  }

  private get fullQueueMs(): number {
    return GAIN * (this.baseRttMs + this.targetMs) - this.baseRttMs;
  }

  /** Half of the queue that a full window makes is enough, beyond the time of a long frame itself. */
  private showsQueue(rttMs: number): boolean {
    return rttMs - this.baseRttMs > this.fullQueueMs / 2 + this.radio.fullFrameMs;
  }

  private endRound(round: Round, nowMs: number): void {
    const { startMs, bytes, leastRttMs } = round;
    const wasWindowFull = round.wasWindowFull && !round.hasPaused;
    this.round = newRound(nowMs);
    if (leastRttMs === Infinity) return;
    const rate = bytes / (nowMs - startMs);
    const hasQueue = this.showsQueue(leastRttMs);
    const isFlat = wasWindowFull && rate < Math.sqrt(GAIN) * this.bestRate;
    this.flatRounds = isFlat ? this.flatRounds + 1 : 0;
    const isFilled = hasQueue || this.flatRounds >= PLATEAU_ROUNDS;
    this.calmRounds = isFilled ? 0 : this.calmRounds + 1;
    this.queuedRounds = hasQueue ? this.queuedRounds + 1 : 0;
    // A sender with little to send says nothing about the most that the link can do.
    if (wasWindowFull || hasQueue || rate > this.bestRate) this.rates.push(rate);
    if (this.rates.length > RATE_ROUNDS) this.rates.shift();
    this.measureCapacity(isFilled && wasWindowFull, bytes, nowMs - startMs, nowMs);

    if (this.calmRounds >= CALM_ROUNDS) return;
    // A window that held nothing back is not the cause of the queue, and need not become tiny.
    const leastBytes = wasWindowFull ? 0 : Math.min(this.wantedBytes, this.firstBytes);
    this.wantedBytes = Math.max(this.leastBytes, leastBytes, this.modelBytes);
    // On a shared channel, other senders explain any delay.
    const isUnexplained =
      !this.radio.traits.shared &&
      leastRttMs - this.baseRttMs >
        UNEXPLAINED_QUEUES * this.fullQueueMs + this.leastBytes / this.bestRate;
    if (isUnexplained || this.queuedRounds >= DRAIN_AFTER_ROUNDS) this.startDrain(nowMs);
  }

  private startDrain(nowMs: number): void {
    const leastBytes = FIRST.leastFrames * this.radio.traits.mtuBytes;
    this.drainingSinceMs = nowMs;
    this.wantedBytes = Math.max(leastBytes, (this.bestRate * this.baseRttMs) / 2);
  }

  /** This packet was sent into a pipe that was half empty, so its delay is the path's own. */
  private endDrain(rttMs: number, nowMs: number): void {
    this.drainingSinceMs = undefined;
    this.queuedRounds = 0;
    // On a shared channel one packet may have been unlucky, so the estimate rises only by steps.
    const mostMs = this.radio.traits.shared ? 2 * this.baseRttMs + this.targetMs : Infinity;
    this.baseRttMs = Math.min(rttMs, mostMs);
    this.wantedBytes = Math.max(this.leastBytes, this.modelBytes);
    this.round = newRound(nowMs);
  }

  private measureCapacity(isBacklogged: boolean, bytes: number, ms: number, nowMs: number): void {
    const { backlog, capacity } = this;
    if (!isBacklogged) {
      capacity.bps = Math.max(capacity.bps, (8000 * bytes) / ms);
      backlog.ms = backlog.bytes = backlog.rounds = 0;
      return;
    }
    backlog.ms += ms;
    backlog.bytes += bytes;
    if (++backlog.rounds < PROOF.rounds || backlog.ms < PROOF.ms) return;
    this.capacity = { bps: (8000 * backlog.bytes) / backlog.ms, atMs: nowMs };
    backlog.ms = backlog.bytes = backlog.rounds = 0;
  }
}

function newRound(startMs: number): Round {
  return { startMs, bytes: 0, leastRttMs: Infinity, wasWindowFull: false, hasPaused: false };
}
