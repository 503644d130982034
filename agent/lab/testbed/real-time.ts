import type { Clock } from '../../../hal/clock.js';
import type { VirtualClock } from '../../../sim-hal/virtual-clock.js';

const TICK_MS = 1;
/**
 * After a longer pause the world does not catch up. It would race through timeouts that a real node
 * had no time to meet.
 */
const LONGEST_STEP_MS = 20;
const REVIEW_EVERY_MS = 5000;
const TOLERATED_SLIP_SHARE = 0.05;
const WARN_EVERY_MS = 30_000;

/** Makes a virtual clock follow a real one, and never run faster. */
export class RealTime {
  /** How far the virtual clock has fallen behind. */
  slippedMs = 0;
  private reviewed = { atMs: 0, slippedMs: 0 };
  private warnedAtMs = -Infinity;

  constructor(
    private readonly virtual: VirtualClock,
    private readonly real: Clock,
    private readonly warn: (text: string) => void,
  ) {}

  /** Asks `isDone` after each step. */
  run(isDone: () => boolean, done: () => void): void {
    let lastMs = this.real.nowMs();
    this.reviewed = { atMs: lastMs, slippedMs: this.slippedMs };
    const step = (): void => {
      const nowMs = this.real.nowMs();
      const stepMs = Math.min(nowMs - lastMs, LONGEST_STEP_MS);
      this.slippedMs += nowMs - lastMs - stepMs;
      lastMs = nowMs;
      this.virtual.run(stepMs);
      this.review(nowMs);
      if (isDone()) done();
      else this.real.after(TICK_MS, step);
    };
    this.real.after(TICK_MS, step);
  }

  private review(nowMs: number): void {
    const { reviewed, slippedMs } = this;
    if (nowMs - reviewed.atMs < REVIEW_EVERY_MS) return;
    this.reviewed = { atMs: nowMs, slippedMs };
    const share = (slippedMs - reviewed.slippedMs) / (nowMs - reviewed.atMs);
    if (share < TOLERATED_SLIP_SHARE || nowMs - this.warnedAtMs < WARN_EVERY_MS) return;
    this.warnedAtMs = nowMs;
    this.warn(
      `cannot keep up with real time: the world runs at ${Math.floor(100 * (1 - share))}% of its speed; use fewer nodes, less traffic or a less busy machine`,
    );
  }
}
