import { runInNewContext } from 'node:vm';

const HANG_MS = 50_000;

const [first, last = first] = (process.env.FUZZ_SEEDS ?? '1').split('-').map(Number);
if (!(first <= last)) throw new Error('FUZZ_SEEDS must be a seed or a range, such as 17 or 1-100');

/** Each repeats exactly. */
export const SEEDS = Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** The test runner's own timeout cannot interrupt a loop that never yields. */
export function unlessItHangs(work) {
  return runInNewContext('work()', { work }, { timeout: HANG_MS });
}
