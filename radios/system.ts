import { randomBytes } from 'node:crypto';
import type { Clock } from '../hal/clock.js';
import type { Random } from '../hal/random.js';
import { afterBurst, afterOutput, nowMs } from './turn.js';

/** Node fires a longer timeout at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  nowMs,
  after(delayMs, callback) {
    const timeout = setTimeout(callback, Math.min(LONGEST_TIMEOUT_MS, Math.ceil(delayMs)));
    return { cancel: () => clearTimeout(timeout) };
  },
  afterBurst,
  afterOutput,
};

export const systemRandom: Random = {
  fraction: () => Math.random(),
  bytes: (count) => randomBytes(count),
};
