const HOUR_MS = 3_600_000;
/** This much of an hour's allowance can be saved up, so that an exchange need not pause after each frame. */
const SAVED_SHARE = 0.01;

/** Keeps a transmitter within its share of every hour, wherever that hour starts. */
export class DutyCycle {
  /** The share that can be kept up: what is left beside the savings, and one frame sent on credit. */
  readonly sustainedShare: number;
  /** False if the longest frame would use up most of an hour's allowance. */
  readonly isWorkable: boolean;
  private readonly savedMs: number;
  private paidUpAtMs = -Infinity;

  constructor(share: number, longestFrameMs: number) {
    const allowanceMs = share * HOUR_MS;
    this.savedMs = SAVED_SHARE * allowanceMs;
    this.isWorkable = longestFrameMs <= allowanceMs / 2;
    const creditMs = Math.min(longestFrameMs, allowanceMs / 2);
    this.sustainedShare = share < 1 ? (allowanceMs - this.savedMs - creditMs) / HOUR_MS : 1;
  }

  /** Books a frame, and says how long the next must wait. */
  spend(airtimeMs: number, nowMs: number): number {
    const fromMs = Math.max(this.paidUpAtMs, nowMs - this.savedMs / this.sustainedShare);
    this.paidUpAtMs = fromMs + airtimeMs / this.sustainedShare;
    return Math.max(0, this.paidUpAtMs - nowMs);
  }
}
