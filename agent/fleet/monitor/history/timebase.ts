import type { Clock } from '../../../../hal/clock.js';
import { idAt } from './schema.js';

/**
 * The wall time of the history. It follows the machine's clock forwards, but never backwards:
 * when that clock is set back, it runs on from where it was, so that the record stays in order.
 */
export class Timebase {
  private offsetMs = -Infinity;
  private lastId = 0;

  constructor(
    private readonly clock: Clock,
    private readonly wallClock: () => number,
  ) {}

  nowMs(): number {
    const monotonicMs = this.clock.nowMs();
    this.offsetMs = Math.max(this.offsetMs, this.wallClock() - monotonicMs);
    return Math.round(monotonicMs + this.offsetMs);
  }

  /** How far it has run ahead of the machine's clock. */
  get leadMs(): number {
    return this.nowMs() - this.wallClock();
  }

  /** Makes every later time come after this one. */
  pass(wallMs: number): void {
    this.offsetMs = Math.max(this.offsetMs, wallMs + 1 - this.clock.nowMs());
  }

  nextId(): number {
    return (this.lastId = Math.max(this.lastId + 1, idAt(this.nowMs())));
  }

  /** The last time that has been given out, as a time or in an id. */
  get endMs(): number {
    return Math.max(this.nowMs(), Math.floor(this.lastId / 1000));
  }

  toWall(monotonicMs: number): number {
    return Math.round(this.nowMs() - this.clock.nowMs() + monotonicMs);
  }

  toMonotonic(wallMs: number): number {
    return Math.round(wallMs - this.nowMs() + this.clock.nowMs());
  }
}
