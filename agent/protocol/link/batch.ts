import type { Clock } from '../../../hal/clock.js';

export interface Flusher {
  /** It is in a batch's list. Only the batch changes this. */
  isWaiting: boolean;
  flush(): void;
}

/**
 * Holds back sending until the work on what has arrived is done, so that its results share frames.
 * That waits for nothing, and the busier a node is, the less each packet costs it.
 */
export class Batch {
  private depth = 0;
  private isFlushDue = false;
  private readonly waiting: Flusher[] = [];

  constructor(private readonly clock: Clock) {}

  run(work: () => void): void {
    this.begin();
    try {
      work();
    } finally {
      this.end();
    }
  }

  /** With `end`, this does what `run` does, where a closure for each packet would cost too much. */
  begin(): void {
    this.depth++;
  }

  end(): void {
    if (--this.depth === 0 && this.waiting.length > 0) this.settle();
  }

  flushSoon(sender: Flusher): void {
    if (!sender.isWaiting) this.waiting.push(sender);
    sender.isWaiting = true;
    if (this.depth === 0) this.settle();
  }

  /** For work that the packets in hand need not wait for. */
  afterSending(work: () => void): void {
    if (this.clock.afterOutput) this.clock.afterOutput(work);
    else work();
  }

  /** Gives a function that does the same for work which need be done only once, however often it is asked for. */
  deferred(work: () => void): () => void {
    const { afterOutput } = this.clock;
    if (!afterOutput) return work;
    let isDue = false;
    const run = (): void => {
      isDue = false;
      work();
    };
    return () => {
      if (!isDue) afterOutput(run);
      isDue = true;
    };
  }

  private settle(): void {
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    if (this.clock.afterBurst) this.clock.afterBurst(this.flush);
    else this.flush();
  }

  private readonly flush = (): void => {
    this.isFlushDue = false;
    for (let sender; (sender = this.waiting.shift());) {
      sender.isWaiting = false;
      sender.flush();
    }
  };
}
