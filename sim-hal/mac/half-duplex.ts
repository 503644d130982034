/** Anything on the air. */
export interface Burst {
  /** With its end, this tells it from any other. */
  readonly from: number;
  readonly endMs: number;
}

/**
 * A radio that either sends or receives one frame. As in ns-2, signals are compared in pairs, and a
 * frame survives an overlap only if it came first and is stronger by the capture ratio.
 */
export class HalfDuplex {
  /** When the last of what it is sending or locked on to ends. */
  busyUntilMs = 0;
  private sendingUntilMs = 0;
  /** Only numbers are kept, as storing each new burst in every station would tax the garbage collector. */
  private lockedFrom = 0;
  private lockedUntilMs = 0;
  private lockedDb = 0;
  private isIntact = false;

  constructor(private readonly captureDb: number) {}

  transmit({ endMs }: Burst, nowMs: number): void {
    if (nowMs < this.lockedUntilMs) this.isIntact = false;
    this.sendingUntilMs = endMs;
    this.busyUntilMs = Math.max(this.busyUntilMs, endMs);
  }

  /** A burst begins to arrive. True if it may yet be received. */
  sense(burst: Burst, marginDb: number, nowMs: number): boolean {
    const { lockedUntilMs } = this;
    const isFirst = nowMs >= lockedUntilMs;
    if (!isFirst && this.lockedDb - marginDb >= this.captureDb) return false;
    this.isIntact = isFirst && marginDb >= 0 && nowMs >= this.sendingUntilMs;
    if (burst.endMs > lockedUntilMs) {
      this.lockedFrom = burst.from;
      this.lockedUntilMs = burst.endMs;
      this.lockedDb = marginDb;
      this.busyUntilMs = Math.max(this.busyUntilMs, burst.endMs);
    }
    return this.isIntact;
  }

  /** At a burst's end: its margin, if it came through whole. */
  received(burst: Burst): number | undefined {
    const isLocked = this.lockedFrom === burst.from && this.lockedUntilMs === burst.endMs;
    return isLocked && this.isIntact ? this.lockedDb : undefined;
  }
}
