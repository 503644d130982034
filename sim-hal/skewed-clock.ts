import type { Clock, Timer } from '../hal/clock.js';

export interface Skew {
  /** What the clock reads when true time is 0. */
  readonly offsetMs?: number;
  /** How much it gains; negative if it loses. */
  readonly driftPpm?: number;
}

/** One board's own clock, which agrees with no other's. */
export class SkewedClock implements Clock {
  private readonly offsetMs: number;
  private readonly pace: number;

  constructor(
    private readonly truth: Clock,
    { offsetMs = 0, driftPpm = 0 }: Skew,
  ) {
    this.offsetMs = offsetMs;
    this.pace = 1 + driftPpm / 1e6;
  }

  nowMs(): number {
    return this.offsetMs + this.pace * this.truth.nowMs();
  }

  after(delayMs: number, callback: () => void): Timer {
    return this.truth.after(delayMs / this.pace, callback);
  }
}
