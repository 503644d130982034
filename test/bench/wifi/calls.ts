// Streams like those of a telephone call, and how they fared.
import { median, quantile, sum } from '../support/figures.js';
import type { Datagram } from '../support/stream.js';
import type { Measures } from './plan.js';

/** A listener's buffer has given a datagram up by this time. */
const LATE_MS = 150;

/** `counts` picks the datagrams that are judged. The late include the lost. */
export function judgeCalls(
  calls: readonly { readonly datagrams: readonly Datagram[]; readonly duplicates: number }[],
  gapMs: number,
  counts: (sentAtMs: number, call: number) => boolean,
): Measures {
  const delaysMs: number[] = [];
  let longestRun = 0;
  for (const [call, { datagrams }] of calls.entries()) {
    let lateInARow = 0;
    for (const { sentAtMs, delayMs } of datagrams) {
      const isJudged = counts(sentAtMs, call);
      if (isJudged) delaysMs.push(delayMs);
      lateInARow = isJudged && delayMs > LATE_MS ? lateInARow + 1 : 0;
      longestRun = Math.max(longestRun, lateInARow);
    }
  }
  const [sent, arrivedMs] = [delaysMs.length, delaysMs.filter(Number.isFinite)];
  return {
    sent,
    lost: sent - arrivedMs.length,
    lostPercent: (100 * (sent - arrivedMs.length)) / sent,
    latePercent: (100 * delaysMs.filter((delayMs) => delayMs > LATE_MS).length) / sent,
    medianDelayMs: median(arrivedMs),
    p99DelayMs: quantile(arrivedMs, 0.99),
    dropoutMs: longestRun * gapMs,
    duplicates: sum(calls.map(({ duplicates }) => duplicates)),
  };
}
