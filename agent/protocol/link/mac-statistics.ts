import type { TransmitCounts } from '../../../hal/radio.js';

/** The averages rest on about this many frames. Rate control tries other rates with one in ten. */
const MEMORY_FRAMES = 100;
/** What the MAC showed says nothing after this long, as a link that flows have left gets no new figures. */
const LIFETIME_MS = 10_000;

/** What a MAC spends on each of one link's unicasts, from the counters that its driver reads. */
export class MacStatistics {
  private counts?: TransmitCounts;
  private average = { tries: 1, msPerBit: 0, frames: 0, atMs: -Infinity };

  /** Undefined unless enough frames have gone lately. */
  current(nowMs: number): { readonly tries: number; readonly bitrateBps: number } | undefined {
    const { tries, msPerBit, frames, atMs } = this.average;
    const isCurrent = frames >= MEMORY_FRAMES / 2 && nowMs - atMs < LIFETIME_MS;
    return isCurrent ? { tries, bitrateBps: 1000 / msPerBit } : undefined;
  }

  note(counts: TransmitCounts | undefined, bitrateBps: number | undefined, nowMs: number): void {
    const { counts: before, average } = this;
    if (counts && before && counts.frames - before.frames < MEMORY_FRAMES / 10) {
      if (counts.frames < before.frames) this.counts = counts;
      return;
    }
    this.counts = counts;
    if (!counts || !before || !bitrateBps) return;
    const frames = counts.frames - before.frames;
    const arrived = Math.max(1, frames - Math.max(0, counts.failures - before.failures));
    const tries = (frames + Math.max(0, counts.retries - before.retries)) / arrived;
    if (nowMs - average.atMs >= LIFETIME_MS) average.frames = 0;
    average.frames = Math.min(MEMORY_FRAMES, average.frames + frames);
    // The rate is that of one frame, so no reading may count for everything.
    const weight = Math.min(frames / average.frames, average.frames > frames ? 1 / 2 : 1);
    average.tries += weight * (tries - average.tries);
    average.msPerBit += weight * (1000 / bitrateBps - average.msPerBit);
    average.atMs = nowMs;
  }
}
