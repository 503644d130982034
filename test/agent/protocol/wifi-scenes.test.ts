import { describe, expect, it } from 'vitest';
import { runScene } from '../../support/wifi-scenes.js';

describe('four calls among moving nodes', () => {
  // Tuned babeld loses 0.1% on this channel, and 3.9% of its datagrams are late.
  it.each([
    { signal: 'with', reportsRssi: true, lost: 0.05, late: 3.9 / 3 },
    { signal: 'without', reportsRssi: false, lost: 0.1, late: 3.9 },
  ])('lose at most $lost percent $signal RSSI', ({ reportsRssi, lost, late }) => {
    const { measures } = runScene('roam', { seed: 1, measuredMs: 20_000, model: { reportsRssi } });
    expect(measures.sent).toBeGreaterThan(3000);
    expect(measures.lostPercent).toBeLessThanOrEqual(lost);
    expect(measures.latePercent).toBeLessThanOrEqual(late);
  });
});

it('a call loses nothing when its relay dies', () => {
  const { measures } = runScene('cut', { seed: 1 });
  expect(measures.sent).toBeGreaterThan(2000);
  expect(measures.lost).toBe(0);
  expect(measures.dropoutMs).toBeLessThanOrEqual(200);
});
