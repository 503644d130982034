import { describe, expect, it } from 'vitest';
import { convoy } from '../../sim-hal/mobility/convoy.js';
import { countLinkChanges } from '../../sim-hal/mobility/link-changes.js';
import { randomWaypoint } from '../../sim-hal/mobility/random-waypoint.js';
import { grid, scattered, standing } from '../../sim-hal/mobility/static.js';
import { tdrWalk } from '../../sim-hal/mobility/tdr.js';
import { distanceM, following } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';

const AREA = { widthM: 600, heightM: 200 };
const isInArea = ({ x, y }) => x > -1e-6 && x < 600 + 1e-6 && y > -1e-6 && y < 200 + 1e-6;
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

function legsOf(track) {
  return track.slice(1).map((to, at) => {
    const from = track[at];
    const seconds = (to.atMs - from.atMs) / 1000;
    return {
      seconds,
      speedMps: distanceM(from, to) / seconds,
      heading: Math.atan2(to.y - from.y, to.x - from.x),
    };
  });
}

describe('following', () => {
  it('answers in any order on a track too long to spread, and rests at its ends', () => {
    const at = following(
      Array.from({ length: 300_000 }, (_, n) => ({ atMs: 10 + 10 * n, x: n, y: n % 2 })),
    );
    expect(at(2_000_015)).toEqual({ x: 200_000.5, y: 0.5 });
    expect(at(0)).toMatchObject({ x: 0, y: 0 });
    expect(at(1e9)).toMatchObject({ x: 299_999, y: 1 });
    expect(at(22.5)).toEqual({ x: 1.25, y: 0.75 });
  });

  it('jumps between two points of one time', () => {
    const at = following({ atMs: 5, x: 0, y: 0 }, { atMs: 5, x: 9, y: 0 }, { atMs: 6, x: 9, y: 0 });
    expect([at(4).x, at(5).x]).toEqual([0, 9]);
  });
});

describe('standing nodes', () => {
  it('fills a grid row by row, square by default', () => {
    expect(grid(5, 10).map(([{ x, y }]) => `${x},${y}`)).toEqual([
      '0,0',
      '10,0',
      '20,0',
      '0,10',
      '10,10',
    ]);
  });

  it('scatters evenly', () => {
    const points = scattered(2000, AREA, new SeededRandom(1)).flat();
    expect(points.every(isInArea)).toBe(true);
    expect(mean(points.map(({ x }) => x)) / 300).toBeCloseTo(1, 1);
  });
});

describe('random waypoint', () => {
  it('pauses and travels in turn, within its area and speeds, to the end', () => {
    const model = { ...AREA, minSpeedMps: 2, maxSpeedMps: 8, pauseS: 7 };
    const track = randomWaypoint(model, 5e6, new SeededRandom(1));
    expect(track.every(isInArea)).toBe(true);
    expect(track.at(-1).atMs).toBeGreaterThanOrEqual(5e6);
    for (const [at, { seconds, speedMps }] of legsOf(track).entries()) {
      if (at % 2 === 0) expect([speedMps, Math.round(seconds)]).toEqual([0, 7]);
      else expect(Math.abs(speedMps - 5)).toBeLessThanOrEqual(3);
    }
  });
});

describe("the TDR paper's model", () => {
  const open = { widthM: 1e7, heightM: 1e7, meanSpeedMps: 5 };

  it('changes course every 6 s on average, by up to 10% and 90°', () => {
    const legs = legsOf(tdrWalk(open, 2e7, new SeededRandom(1)));
    const speeds = legs.map(({ speedMps }) => speedMps);
    const turns = legs
      .slice(1)
      .map(({ heading }, at) => Math.acos(Math.cos(heading - legs[at].heading)));
    expect(mean(legs.map(({ seconds }) => seconds)) / 6).toBeCloseTo(1, 1);
    expect(Math.max(...speeds) / Math.min(...speeds)).toBeCloseTo(1.1 / 0.9, 2);
    expect(Math.max(...turns)).toBeCloseTo(Math.PI / 2, 2);
  });

  it.each([
    ['uniform', 1 / Math.sqrt(3)],
    ['rayleigh', Math.sqrt(4 / Math.PI - 1)],
  ])('spreads %s speeds about the mean', (speeds, variation) => {
    const random = new SeededRandom(2);
    const drawn = Array.from(
      { length: 20_000 },
      () => legsOf(tdrWalk({ ...open, speeds }, 1, random))[0].speedMps,
    );
    expect(Math.abs(mean(drawn) - 5)).toBeLessThan(0.1);
    const deviation = Math.sqrt(mean(drawn.map((speed) => (speed - 5) ** 2)));
    expect(Math.abs(deviation / 5 - variation)).toBeLessThan(0.015);
  });

  it('bounces off the edges and keeps moving', () => {
    const track = tdrWalk({ ...AREA, meanSpeedMps: 30 }, 1e6, new SeededRandom(3));
    expect(track.every(isInArea)).toBe(true);
    expect(track.filter(({ y }) => Math.abs(y - 200) < 1e-6).length).toBeGreaterThan(5);
    expect(legsOf(track).every(({ speedMps }) => speedMps > 0)).toBe(true);
  });
});

describe('a convoy', () => {
  it('keeps its spacing along the road, round a corner and when it halts', () => {
    const route = [
      { x: 0, y: 0 },
      { x: 100, y: 0 },
      { x: 100, y: 60 },
    ];
    const vehicles = convoy({ count: 3, spacingM: 40, speedMps: 10, route }).map((track) =>
      following(track),
    );
    const placesAt = (atMs) =>
      vehicles.map((at) => [Math.round(at(atMs).x), Math.round(at(atMs).y)].join());
    expect(placesAt(0)).toEqual(['0,0', '-40,0', '-80,0']);
    expect(placesAt(12_000)).toEqual(['100,20', '80,0', '40,0']);
    expect(placesAt(99_000)).toEqual(['100,60', '100,20', '80,0']);
  });
});

describe('link changes', () => {
  const passing = (y) => [
    standing({ x: 0, y: 0 }),
    [
      { atMs: 0, x: -500, y },
      { atMs: 1000, x: 500, y },
    ],
  ];

  it('counts a graze that sampling would miss, and not a near miss', () => {
    expect(countLinkChanges(passing(249.9999), 250, 1000)).toBe(2);
    expect(countLinkChanges(passing(250.0001), 250, 1000)).toBe(0);
  });

  it('stops at the end of the run', () => {
    expect([100, 500].map((endMs) => countLinkChanges(passing(0), 250, endMs))).toEqual([0, 1]);
  });
});
