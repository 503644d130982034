import { setTimeout as sleep } from 'node:timers/promises';

/** The time of an experiment, which may run a whole number of times slower than the machine's. */
export class SlowClock {
  constructor(readonly slowdown: number = 1) {}

  nowMs(): number {
    return performance.now() / this.slowdown;
  }

  sleep(durationMs: number): Promise<void> {
    return sleep(Math.max(0, durationMs * this.slowdown));
  }

  sleepUntil(atMs: number): Promise<void> {
    return this.sleep(atMs - this.nowMs());
  }
}
