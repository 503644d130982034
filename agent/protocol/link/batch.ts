/**
 * Holds back sending until the work on one arrival is done, so that its results share frames. That
 * delays nothing, and the busier a node is, the less each packet costs it.
 */
export class Batch {
  private depth = 0;
  private readonly waiting = new Set<{ flush(): void }>();

  run(work: () => void): void {
    this.depth++;
    try {
      work();
    } finally {
      if (--this.depth === 0 && this.waiting.size > 0) this.flush();
    }
  }

  flushSoon(sender: { flush(): void }): void {
    if (this.depth > 0) this.waiting.add(sender);
    else sender.flush();
  }

  private flush(): void {
    for (const sender of this.waiting) sender.flush();
    this.waiting.clear();
  }
}
