/** The least round trip is forgotten after one to two of these, as a link may really slow down. */
const LEAST_MEMORY_MS = 10_000;
/** The timeout is at most this many times the longest of so many recent samples, so that a stall wears off. */
const RECENT = { samples: 6, times: 4 };

/** A link's round-trip time, smoothed as in RFC 6298. */
export class RoundTrip {
  private measured?: { meanMs: number; deviationMs: number };
  private readonly recentMs: number[] = [];
  private sampledAtMs = -Infinity;
  private least = { currentMs: Infinity, previousMs: Infinity, sinceMs: 0 };

  /** The guess stands until the first sample. */
  constructor(private readonly guessMs: () => number) {}

  get isMeasured(): boolean {
    return !!this.measured;
  }

  get smoothedMs(): number {
    return this.measured?.meanMs ?? this.guessMs();
  }

  /** The round trip when nothing queues. */
  get leastMs(): number {
    return Math.min(this.least.currentMs, this.least.previousMs, this.smoothedMs);
  }

  /** An answer later than this is overdue. */
  get timeoutMs(): number {
    const { measured, smoothedMs, recentMs } = this;
    const timeoutMs = smoothedMs + 4 * (measured?.deviationMs ?? smoothedMs / 2);
    if (recentMs.length < RECENT.samples) return timeoutMs;
    return Math.min(timeoutMs, RECENT.times * Math.max(...recentMs));
  }

  /**
   * One sample in each round trip counts, or a single stall would count once for every frame that it
   * held up. False for the others. One that `queued` behind our own frames is no reason to forget a lower one.
   */
  sample(rttMs: number, nowMs: number, queued: boolean): boolean {
    if (!queued && nowMs - this.least.sinceMs > LEAST_MEMORY_MS) {
      this.least = { currentMs: rttMs, previousMs: this.least.currentMs, sinceMs: nowMs };
    }
    this.least.currentMs = Math.min(this.least.currentMs, rttMs);
    if (nowMs - rttMs < this.sampledAtMs) return false;
    this.sampledAtMs = nowMs;
    if (this.recentMs.push(rttMs) > RECENT.samples) this.recentMs.shift();
    const { meanMs = rttMs, deviationMs = (2 * rttMs) / 3 } = this.measured ?? {};
    this.measured = {
      meanMs: meanMs + (rttMs - meanMs) / 8,
      deviationMs: deviationMs + (Math.abs(rttMs - meanMs) - deviationMs) / 4,
    };
    return true;
  }
}
