import { expect, it } from 'vitest';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { OneWayPath } from './path.js';

/** Each of its packets takes 1 ms at the bottleneck. */
const MODEL = { rateKbps: 8000, roundTripMs: 100, queueMs: 10, lossPercent: 0 };
const PACKET = new Uint8Array(1000);

it('spaces a burst out, delays it, and drops what its queue cannot hold', () => {
  const path = new OneWayPath(MODEL, new SeededRandom(1));
  for (let count = 0; count < 25; count++) path.enter(PACKET, 0);
  expect([50, 51, 55, 100].map((atMs) => path.leave(atMs).length)).toEqual([0, 1, 4, 5]);
  expect(path.counts).toMatchObject({ delivered: 10, queueDrops: 15, randomDrops: 0 });
});

it('loses the share that it is told to', () => {
  const path = new OneWayPath({ ...MODEL, lossPercent: 5 }, new SeededRandom(1));
  for (let atMs = 0; atMs < 10_000; atMs++) path.enter(PACKET, atMs);
  expect(path.counts.randomDrops / 10_000).toBeCloseTo(0.05, 2);
  expect(path.leave(20_000).length + path.counts.randomDrops).toBe(10_000);
});
