/** Shorter silences are routine on a busy processor. */
const LEAST_MS = 30;
const LONGEST_STALL_MS = 500;
const MEMORY_MS = 120_000;
const STALLS_REMEMBERED = 8;
/** One or two stalls are accidents. More are the radio's nature. */
const STALLS_TO_LEARN = 3;

/** How long a radio's links may be silent before we act. It learns from silences that ended well. */
export class Patience {
  private stalls: { atMs: number; lengthMs: number }[] = [];

  noteStall(lengthMs: number, nowMs: number): void {
    if (lengthMs < LEAST_MS || lengthMs > LONGEST_STALL_MS) return;
    this.stalls = [{ atMs: nowMs, lengthMs }, ...this.stalls].slice(0, STALLS_REMEMBERED);
  }

  silenceMs(nowMs: number): number {
    const longestFirst = this.stalls
      .filter(({ atMs }) => nowMs - atMs < MEMORY_MS)
      .map(({ lengthMs }) => lengthMs)
      .sort((a, b) => b - a);
    return Math.max(LEAST_MS, 1.5 * (longestFirst[STALLS_TO_LEARN - 1] ?? 0));
  }
}
