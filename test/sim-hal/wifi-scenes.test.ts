import { describe, expect, it } from 'vitest';
import { drawField, MersenneTwister } from '../support/wifi-fields.js';
import { runScene } from '../support/wifi-scenes.js';
import type { Measures, SceneName } from '../support/wifi-scenes.js';

describe('the fields', () => {
  it("are those that Python's generator draws", () => {
    expect(new MersenneTwister(1).uniform(0, 1)).toBe(0.13436424411240122);
    const { x = 0, y = 0 } = drawField(7, 30_000, true).at(-1)?.[11] ?? {};
    expect(x).toBeCloseTo(305.712230507, 6);
    expect(y).toBeCloseTo(132.908462916, 6);
  });
});

describe('routing by true place', () => {
  const measuresOf = (name: SceneName, seed: number, measuredMs?: number): Measures =>
    runScene(name, { seed, measuredMs, isOracle: true }).measures;

  it.each([
    ['rest', 13],
    ['roam', 8],
  ] as const)("in %s takes ns-3's %i percent of airtime, and loses nothing", (name, percent) => {
    // Nothing changes at rest, so a short run shows as much as a long one.
    const runs = [1, 2, 3].map((seed) =>
      measuresOf(name, seed, name === 'rest' ? 5000 : undefined),
    );
    const meanPercent = runs.reduce((sum, { airtimePercent }) => sum + airtimePercent, 0) / 3;
    expect(Math.abs(meanPercent / percent - 1)).toBeLessThan(0.1);
    for (const { latePercent } of runs) expect(latePercent).toBeLessThan(0.1);
  });

  it.each([
    ['hop', 23.2, 8000],
    ['chain', 2.27, 30_000],
  ] as const)("in %s carries ns-3's %f Mbit/s of TCP", (name, mbps, measuredMs) => {
    const { goodputMbps = 0, loadedRttMs = 0, idleRttMs = 0 } = measuresOf(name, 1, measuredMs);
    expect(Math.abs(goodputMbps / mbps - 1)).toBeLessThan(0.12);
    expect(loadedRttMs).toBeGreaterThan(5 * idleRttMs);
  });

  it('in cut loses only what the relay held', () => {
    const { sent, lost } = measuresOf('cut', 1);
    expect(sent).toBeGreaterThan(2000);
    expect(lost).toBeLessThan(3);
  });
});

describe('a scene with agents', () => {
  it('gives the same run for the same seed, and hands back its nodes and their events', () => {
    const [first, second] = [1, 2].map(() => runScene('roam', { measuredMs: 1000 }));
    expect(first?.measures).toEqual(second?.measures);
    expect(first?.measures.sent).toBe(200);
    expect(first?.sim.ids).toHaveLength(12);
    expect(first?.events.map(({ event }) => event.type)).toContain('linkUp');
  });
});
