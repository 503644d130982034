import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import type { Clock } from '../../../hal/clock.js';
import { Recent } from '../support/recent.js';

/** Shorter silences are routine on a busy processor. */
const LEAST_MS = 24;
const LONGEST_STALL_MS = 500;
const STALLS_REMEMBERED = 8;
/** On a lossy link one or two silences are bad luck. More are the radio's nature. */
const LOSSY = { stalls: 3, memoryMs: 120_000, margin: 1.5 };
/** On a clean link one is proof enough, also for the nodes around, so that each need not err once. */
const CLEAN = { longestMs: 250, memoryMs: 300_000, margin: 2, hops: 4 };

/** A stall of a clean link, and how many hops further it is worth telling. */
export type StallNews = readonly [lengthMs: number, hops: number];

/** How long a radio's links may be silent before we act. It learns from silences that ended well. */
export class Patience {
  private stalls: { atMs: number; lengthMs: number }[] = [];
  private readonly cleanStalls: Recent<number, true>;
  private readonly hearsay: Recent<number, StallNews>;

  constructor(private readonly clock: Clock) {
    this.cleanStalls = new Recent(clock, CLEAN.longestMs, CLEAN.memoryMs);
    this.hearsay = new Recent(clock, MAX_NEIGHBORS, CLEAN.memoryMs);
  }

  get silenceMs(): number {
    const nowMs = this.clock.nowMs();
    const longestFirst = this.stalls
      .filter(({ atMs }) => nowMs - atMs < LOSSY.memoryMs)
      .map(({ lengthMs }) => lengthMs)
      .sort((a, b) => b - a);
    return Math.max(
      LEAST_MS,
      LOSSY.margin * (longestFirst[LOSSY.stalls - 1] ?? 0),
      ...this.known.map(([lengthMs]) => CLEAN.margin * lengthMs),
    );
  }

  /** For beacons. It loses a hop with each telling, so it dies out once its source has forgotten. */
  get news(): StallNews | undefined {
    const [longest] = this.known
      .filter(([, hops]) => hops > 0)
      .sort((a, b) => b[0] - a[0] || b[1] - a[1]);
    return longest;
  }

  /** True if it was the mere stall of a clean link. */
  noteStall(lengthMs: number, isClean: boolean): boolean {
    if (lengthMs < LEAST_MS || lengthMs > LONGEST_STALL_MS) return false;
    const stall = { atMs: this.clock.nowMs(), lengthMs };
    this.stalls = [stall, ...this.stalls].slice(0, STALLS_REMEMBERED);
    if (!isClean || lengthMs > CLEAN.longestMs) return false;
    this.cleanStalls.set(Math.ceil(lengthMs), true);
    return true;
  }

  hear(neighbor: number, news: readonly number[] | undefined): void {
    if (!news) return this.hearsay.delete(neighbor);
    const [lengthMs = 0, hops = 0] = news;
    const believed = Math.min(lengthMs, CLEAN.longestMs);
    this.hearsay.set(neighbor, [believed, Math.min(hops, CLEAN.hops) - 1]);
  }

  private get known(): StallNews[] {
    return [
      ...this.cleanStalls.keys().map((lengthMs) => [lengthMs, CLEAN.hops] as const),
      ...this.hearsay.values(),
    ];
  }
}
