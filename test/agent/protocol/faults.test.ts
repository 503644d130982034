import { describe, expect, it } from 'vitest';
import { runSeed } from '../../support/faults/run.js';

/** These lead to rare races: a request that is steered twice or overtaken, and a tentative grant that is abandoned. */
const RARE = [5631, 7241, 7829, 7860];
const SEEDS = [...Array.from({ length: 250 }, (_, at) => at + 1), ...RARE];

describe('under random faults', () => {
  it.each(SEEDS)('nothing is lost, loops, doubles, overflows or sticks (seed %i)', (seed) => {
    expect(runSeed(seed).failure).toBeUndefined();
  });

  it('a seed repeats exactly', () => {
    expect(runSeed(1)).toEqual(runSeed(1));
  });
});
