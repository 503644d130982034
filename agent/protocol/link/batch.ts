import type { Clock } from '../../../hal/clock.js';

/**
 * Holds back sending until the work on what has arrived is done, so that its results share frames.
 * That waits for nothing, and the busier a node is, the less each packet costs it.
 */
export class Batch {
  private depth = 0;
  private isFlushDue = false;
  private readonly waiting = new Set<{ flush(): void }>();

  constructor(private readonly clock: Clock) {}

  run(work: () => void): void {
    this.depth++;
    try {
      work();
    } finally {
      this.depth--;
      this.settle();
    }
  }

  flushSoon(sender: { flush(): void }): void {
    this.waiting.add(sender);
    this.settle();
  }

  private settle(): void {
    if (this.depth > 0 || this.isFlushDue || this.waiting.size === 0) return;
    this.isFlushDue = true;
    if (this.clock.afterBurst) this.clock.afterBurst(this.flush);
    else this.flush();
  }

  private readonly flush = (): void => {
    this.isFlushDue = false;
    for (const sender of this.waiting) {
      this.waiting.delete(sender);
      sender.flush();
    }
  };
}
