import type { Clock } from '../../../hal/clock.js';

/** Allows `perSecond` on average, and `burst` at once. */
export class TokenBucket {
  private tokens: number;
  private filledAtMs: number;

  constructor(
    private readonly clock: Clock,
    private perSecond: number,
    private burst: number,
  ) {
    this.tokens = burst;
    this.filledAtMs = clock.nowMs();
  }

  get available(): number {
    const nowMs = this.clock.nowMs();
    const earned = ((nowMs - this.filledAtMs) / 1000) * this.perSecond;
    this.tokens = Math.min(this.burst, this.tokens + earned);
    this.filledAtMs = nowMs;
    return this.tokens;
  }

  /** What has been spent stays spent, or frequent changes would each allow a new burst. */
  retune(perSecond: number, burst: number): void {
    this.tokens = Math.min(burst, this.available);
    [this.perSecond, this.burst] = [perSecond, burst];
  }

  /** May go into debt by one amount, so that one larger than the burst still passes at times. */
  take(amount = 1): boolean {
    if (this.available < Math.min(amount, this.burst)) return false;
    this.tokens -= amount;
    return true;
  }
}
