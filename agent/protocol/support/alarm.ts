import type { Clock, Timer } from '../../../hal/clock.js';

/** A deadline that is cheap to move: postponing it, as every packet does, touches no timer. */
export class Alarm {
  private dueMs = Infinity;
  private timer?: Timer;
  private timerDueMs = Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly ring: () => void,
  ) {}

  get isSet(): boolean {
    return this.dueMs !== Infinity;
  }

  isDueWithin(delayMs: number): boolean {
    return this.dueMs <= this.clock.nowMs() + delayMs;
  }

  /** Replaces the deadline. */
  set(delayMs: number): void {
    this.dueMs = this.clock.nowMs() + delayMs;
    if (this.dueMs < this.timerDueMs) this.arm(delayMs);
  }

  /** Keeps the deadline if it is sooner. */
  within(delayMs: number): void {
    const dueMs = this.clock.nowMs() + delayMs;
    if (this.dueMs <= dueMs) return;
    this.dueMs = dueMs;
    if (dueMs < this.timerDueMs) this.arm(delayMs);
  }

  clear(): void {
    this.dueMs = Infinity;
  }

  private arm(delayMs: number): void {
    this.timer?.cancel();
    this.timerDueMs = this.dueMs;
    this.timer = this.clock.after(delayMs, () => this.expire());
  }

  private expire(): void {
    const postponed = this.dueMs > this.timerDueMs;
    this.timer = undefined;
    this.timerDueMs = Infinity;
    if (!this.isSet) return;
    if (postponed) return this.arm(Math.max(0, this.dueMs - this.clock.nowMs()));
    this.clear();
    this.ring();
  }
}
