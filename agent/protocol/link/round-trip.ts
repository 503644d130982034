/** The least round trip is forgotten after one to two of these, as a link may really slow down. */
const LEAST_MEMORY_MS = 10_000;

/** A link's round-trip time, smoothed as in RFC 6298. */
export class RoundTrip {
  private deviationMs: number;
  isMeasured = false;
  private least = { currentMs: Infinity, previousMs: Infinity, sinceMs: 0 };

  /** `smoothedMs` starts as a guess, which the first sample replaces. */
  constructor(public smoothedMs: number) {
    this.deviationMs = smoothedMs / 2;
  }

  /** The round trip when nothing queues. */
  get leastMs(): number {
    return Math.min(this.least.currentMs, this.least.previousMs, this.smoothedMs);
  }

  /** An answer later than this is overdue. */
  get timeoutMs(): number {
    return this.smoothedMs + 4 * this.deviationMs;
  }

  /** A sample that waited behind our own frames is no reason to forget a lower one. */
  sample(rttMs: number, nowMs: number, queued: boolean): void {
    if (this.isMeasured) {
      this.deviationMs += (Math.abs(rttMs - this.smoothedMs) - this.deviationMs) / 4;
      this.smoothedMs += (rttMs - this.smoothedMs) / 8;
    } else {
      [this.smoothedMs, this.deviationMs, this.isMeasured] = [rttMs, rttMs / 2, true];
    }
    if (!queued && nowMs - this.least.sinceMs > LEAST_MEMORY_MS) {
      this.least = { currentMs: rttMs, previousMs: this.least.currentMs, sinceMs: nowMs };
    }
    this.least.currentMs = Math.min(this.least.currentMs, rttMs);
  }
}
