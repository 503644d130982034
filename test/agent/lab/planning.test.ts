import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  InputError,
  linkBreakChance,
  meanHops,
  meanNeighbors,
  meanRouteLifetimeS,
  medianRouteLifetimeS,
  planDeployment,
  strandedChance,
} from '../../../agent/lab/index.js';
import { INPUTS } from '../../../agent/lab/planning/deployment.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';

const PAPER = { nodes: 60, widthM: 1500, heightM: 1000, rangeM: 300 };
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Random meshes, each as every node's list of neighbours. */
function meshes(count, { nodes, widthM, heightM, rangeM }) {
  const random = new SeededRandom(1);
  return Array.from({ length: count }, () => {
    const places = Array.from({ length: nodes }, () => ({
      x: random.fraction() * widthM,
      y: random.fraction() * heightM,
    }));
    const ids = [...places.keys()];
    const apart2 = (a, b) => (a.x - b.x) ** 2 + (a.y - b.y) ** 2;
    return places.map((own, id) =>
      ids.filter((other) => other !== id && apart2(own, places[other]) <= rangeM ** 2),
    );
  });
}

/** The hops from the first node to each other one that it can reach. */
function hopsFromFirst(mesh) {
  const hops = new Map([[0, 0]]);
  for (const [id, count] of hops) {
    for (const next of mesh[id]) if (!hops.has(next)) hops.set(next, count + 1);
  }
  return [...hops.values()].slice(1);
}

/** Lets pairs of nodes in range of each other drive straight on, and times their parting. */
function linkLifetimesS(drawSpeed) {
  const random = new SeededRandom(2);
  const anyWay = (length) => {
    const angle = 2 * Math.PI * random.fraction();
    return { x: length * Math.cos(angle), y: length * Math.sin(angle) };
  };
  return Array.from({ length: 60_000 }, () => {
    const at = anyWay(300 * Math.sqrt(random.fraction()));
    const [one, other] = [0, 1].map((node) => anyWay(drawSpeed(random.fraction(), node)));
    const [vx, vy] = [one.x - other.x, one.y - other.y];
    const [speed2, outward] = [vx ** 2 + vy ** 2, at.x * vx + at.y * vy];
    const room = 300 ** 2 - at.x ** 2 - at.y ** 2;
    return (Math.sqrt(outward ** 2 + speed2 * room) - outward) / speed2;
  });
}

const brokenWithin = (s, lifetimes) => mean(lifetimes.map((lifetime) => lifetime <= s));
const routesOf = (hops, links) =>
  Array.from({ length: links.length / hops }, (_, at) =>
    Math.min(...links.slice(at * hops, (at + 1) * hops)),
  );

describe('beside random meshes', () => {
  it.each([
    ['both sides exceed the range', {}],
    ['the range exceeds one side', { heightM: 100 }],
    ['the range exceeds both sides', { widthM: 250, heightM: 280 }],
    ['the range exceeds the diagonal', { widthM: 100, heightM: 100 }],
    ['the area is a thread', { widthM: 1e7, heightM: 0.1, rangeM: 4e6 }],
  ])('neighbours agree where %s', (_, change) => {
    const field = { ...PAPER, ...change };
    const counted = mean(meshes(400, field).flatMap((mesh) => mesh.map((list) => list.length)));
    expect(Math.abs(counted / meanNeighbors(field).withEdges - 1)).toBeLessThan(0.01);
  });

  it.each([{}, { nodes: 20, heightM: 200 }])('stranded nodes and hops agree, at %o', (change) => {
    const field = { ...PAPER, ...change };
    const drawn = meshes(1000, field);
    const allBusy = mean(drawn.flatMap((mesh) => mesh.map((list) => 0.2 ** list.length)));
    expect(Math.abs(allBusy / strandedChance(field, 0.2) - 1)).toBeLessThan(0.1);
    expect(Math.abs(mean(drawn.flatMap(hopsFromFirst)) / meanHops(field) - 1)).toBeLessThan(0.2);
  });

  it.each([
    { nodes: 20 },
    { nodes: 3, widthM: 500, heightM: 500 },
    { nodes: 40, widthM: 2500, heightM: 2000 },
    { nodes: 40, widthM: 4000, heightM: 10 },
    { nodes: 60, widthM: 500, heightM: 5000 },
  ])('%o splits, and either cure joins nine pairs in ten', (change) => {
    const field = { ...PAPER, ...change };
    const joinedShare = (tried) =>
      mean(meshes(150, tried).map((mesh) => hopsFromFirst(mesh).length / (tried.nodes - 1)));
    const { cure } = planDeployment(field).warnings[0];
    expect(joinedShare(field)).toBeLessThan(0.8);
    for (const cured of [
      { ...field, nodes: cure.nodes },
      { ...field, rangeM: cure.rangeM },
    ]) {
      expect(joinedShare(cured)).toBeGreaterThan(0.9);
      expect(planDeployment(cured).warnings).toEqual([]);
    }
  });

  it('the usual strip of 50 nodes draws no warning', () => {
    expect(planDeployment({ nodes: 50, heightM: 300, rangeM: 250 }).warnings).toEqual([]);
  });
});

describe('beside moving pairs', () => {
  const UNIFORM = { rangeM: 300, speeds: 'uniform', speedMps: 10 };
  const RAYLEIGH = { rangeM: 300, speeds: 'rayleigh', speedMps: 7 };

  it.each([
    ['Rayleigh speeds', RAYLEIGH, (draw) => 7 * Math.sqrt(-Math.log(1 - draw))],
    ['uniform relative speeds', UNIFORM, (draw, node) => node * 20 * draw],
  ])('lifetimes agree for %s', (_, motion, drawSpeed) => {
    const links = linkLifetimesS(drawSpeed);
    for (const s of [1, 5, 20, 60, 300])
      expect(brokenWithin(s, links)).toBeCloseTo(linkBreakChance(s, motion), 2);
    const routes = routesOf(3, links);
    expect(mean(routes) / meanRouteLifetimeS(3, motion)).toBeCloseTo(1, 1);
    expect(brokenWithin(medianRouteLifetimeS(3, motion), routes)).toBeCloseTo(0.5, 1);
  });

  it('links outlast the formula where each node has a uniform speed, as the manual says', () => {
    const links = linkLifetimesS((draw) => 10 * draw);
    const broken = [5, 20, 60].map((s) => brokenWithin(s, links).toFixed(2));
    expect(broken).toEqual(['0.08', '0.30', '0.73']);
    expect(Math.round(mean(routesOf(3, links)))).toBe(17);
  });
});

describe('a plan', () => {
  it('has no NaN, negative figure or chance above 1 at any corner of the limits', () => {
    const corners = Object.entries(INPUTS).map(([name, { least, most, usual }]) => [
      name,
      fc.constantFrom(least, most, usual),
    ]);
    const possible = { capacityKbps: 1e9, usualBurstPackets: 0 };
    const check = (given) => {
      const plan = planDeployment({ ...given, ...possible, withinS: [0, 1e-300, 1e9] });
      const numbersOf = (value) =>
        typeof value === 'number'
          ? [value]
          : Object.values(value ?? {})
              .filter((part) => typeof part !== 'string')
              .flatMap(numbersOf);
      expect(numbersOf(plan).filter((value) => !(value >= 0))).toEqual([]);
      const chances = [
        plan.strandedChance,
        plan.quorum.loss,
        plan.routes.map((route) => route.searchFailure),
        plan.linkBreakChance.map(({ uniform, rayleigh }) => [uniform, rayleigh]),
      ];
      expect(Math.max(...numbersOf(chances))).toBeLessThanOrEqual(1);
    };
    fc.assert(fc.property(fc.record(Object.fromEntries(corners)), check), {
      seed: 1,
      numRuns: 20,
    });
  });

  it('names the key of an impossible input', () => {
    expect(() => planDeployment({ rangeM: NaN })).toThrow(InputError);
    expect(() => planDeployment({ rangeM: -1 })).toThrow('rangeM must be a number from 0.1');
  });
});
