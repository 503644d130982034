import type { Clock, Timer } from '../../../hal/clock.js';

/** A clock whose timers can all be ended at once, so that no mechanism needs a `stop` of its own. */
export class StoppableClock implements Clock {
  private readonly timers = new Set<Timer>();
  stopped = false;

  readonly afterBurst: Clock['afterBurst'];
  readonly afterOutput: Clock['afterOutput'];

  constructor(private readonly clock: Clock) {
    this.afterBurst = clock.afterBurst;
    this.afterOutput = clock.afterOutput;
  }

  nowMs(): number {
    return this.clock.nowMs();
  }

  after(delayMs: number, callback: () => void): Timer {
    if (this.stopped) return { cancel: () => undefined };
    const timer = this.clock.after(delayMs, () => {
      this.timers.delete(timer);
      callback();
    });
    this.timers.add(timer);
    return {
      cancel: () => {
        this.timers.delete(timer);
        timer.cancel();
      },
    };
  }

  stop(): void {
    this.stopped = true;
    for (const timer of this.timers) timer.cancel();
    this.timers.clear();
  }
}
