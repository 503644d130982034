import { it } from 'vitest';
import { emulatedPair } from '../../agent/lab/conformance/pair.js';
import { CONFORMANCE } from '../../agent/lab/conformance/suite.js';

/** Declares the whole suite for a driver and its emulator. */
export function conforms(kit, seeds = [1, 2, 3]) {
  it.each(CONFORMANCE)('$name', async ({ run }) => {
    for (const seed of seeds) await run(emulatedPair(kit, seed));
  });
}
