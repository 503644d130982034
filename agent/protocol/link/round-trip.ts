/** The least round trip is forgotten after one to two of these, as a link may really slow down. */
const LEAST_MEMORY_MS = 10_000;

/** A link's round-trip time, smoothed as in RFC 6298. */
export class RoundTrip {
  private measured?: { meanMs: number; deviationMs: number };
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
    return this.smoothedMs + 4 * (this.measured?.deviationMs ?? this.smoothedMs / 2);
  }

  /** A sample that waited behind our own frames is no reason to forget a lower one. */
  sample(rttMs: number, nowMs: number, queued: boolean): void {
    const { meanMs = rttMs, deviationMs = (2 * rttMs) / 3 } = this.measured ?? {};
    this.measured = {
      meanMs: meanMs + (rttMs - meanMs) / 8,
      deviationMs: deviationMs + (Math.abs(rttMs - meanMs) - deviationMs) / 4,
    };
    if (!queued && nowMs - this.least.sinceMs > LEAST_MEMORY_MS) {
      this.least = { currentMs: rttMs, previousMs: this.least.currentMs, sinceMs: nowMs };
    }
    this.least.currentMs = Math.min(this.least.currentMs, rttMs);
  }
}
