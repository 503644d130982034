import { describe, expect, it, vi } from 'vitest';
import { Simulation } from '../../../agent/lab/simulation/simulation.js';
import { rankOf } from '../../../agent/protocol/routing/hierarchy/hierarchy.js';
import { NeighborTable } from '../../../agent/protocol/neighbors/neighbor-table.js';
import { controlBytes, converse, fieldOf } from '../../support/field.js';
import { meshOf } from '../../support/mesh.js';

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
const searches = (sim) =>
  sim.ids.reduce((sum, id) => sum + sim.node(id).status().counters.searches, 0);
const mastersOf = (sim) =>
  sim.ids.filter((id) => sim.isRunning(id) && sim.node(id).status().cluster.head === id);

/** Makes some discoveries, all of which must succeed, and gives the search messages for each. */
function discover({ sim, pair }, count) {
  const before = searches(sim);
  const talks = Array.from({ length: count }, () => {
    const talk = converse(sim, pair());
    sim.run(300);
    return talk;
  });
  sim.run(4000);
  expect(talks.map(({ received }) => received >= 3)).toEqual(talks.map(() => true));
  for (const { flow } of talks) flow.close();
  return (searches(sim) - before) / count;
}

/** Whether a flow gets through with no search of the backbone, and no flood. */
function isFoundQuietly(sim, ends) {
  const broadcast = vi.spyOn(NeighborTable.prototype, 'broadcast');
  const talk = converse(sim, ends);
  sim.run(4000);
  talk.flow.close();
  const hasFlooded = broadcast.mock.calls.some(([{ type }]) => type === 'search');
  broadcast.mockRestore();
  return talk.received >= 3 && !hasFlooded;
}

/** Beacons come quickly after any change in the heads that a node knows, and else 4 s apart or more. */
function isCalm(sim, id, spanMs) {
  const beacons = () => sim.node(id).status().counters.tx.beacon.frames;
  const before = beacons();
  sim.run(spanMs);
  return beacons() - before <= 1 + spanMs / 4000;
}

describe('the hierarchy', () => {
  it('finds paths for a fraction of a flood, also the moment that its most senior head dies', () => {
    const field = fieldOf(120, { profile: 'acrpn' });
    const { sim } = field;
    sim.run(25_000);
    expect(discover(field, 10)).toBeLessThan(120 / 4);
    const [root] = mastersOf(sim).sort((a, b) => rankOf(a) - rankOf(b));
    sim.crash(root);
    // Searches that it swallows are made again.
    expect(discover(field, 10)).toBeLessThan(120 / 3);
  });

  it('serves auto too, in a large mesh', () => {
    const field = fieldOf(200, { profile: 'auto' });
    field.sim.run(20_000);
    expect(discover(field, 10)).toBeLessThan(200 / 4);
  });

  it('costs auto little at rest, and is still there afterwards', () => {
    const idleBytes = (head) => {
      const { sim } = meshOf(`${head}-${range(1, 20).join('-')}`, { settleMs: 60_000 });
      const before = controlBytes(sim);
      sim.run(1_500_000);
      return { sim, bytes: controlBytes(sim) - before };
    };
    const [led, flat] = [idleBytes(89), idleBytes(88)];
    expect(led.bytes / flat.bytes).toBeLessThan(1.3);
    expect(isFoundQuietly(led.sim, { from: 3, to: 18 })).toBe(true);
  });

  it('needs no flood 20 s after any one master has died', () => {
    const start = () => {
      const field = fieldOf(40, { profile: 'acrpn', degree: 9 });
      field.sim.run(40_000);
      return field;
    };
    const floodedWithout = mastersOf(start().sim).filter((master) => {
      const { sim, pair } = start();
      sim.crash(master);
      sim.run(20_000);
      const far = Array.from({ length: 50 }, pair).find(({ hops }) => hops > 3);
      return !isFoundQuietly(sim, far);
    });
    expect(floodedWithout).toEqual([]);
  });

  it('learns where a node has moved to, and is not misled by where it was', () => {
    const { sim, cut, join } = meshOf(`${range(1, 40).join('-')} 1-41`, {
      profile: 'acrpn',
      settleMs: 30_000,
    });
    cut(1, 41);
    join(40, 41);
    sim.run(90_000);
    const flooding = range(1, 12).filter((from) => !isFoundQuietly(sim, { from, to: 41 }));
    expect(flooding).toEqual([]);
  });
});

describe('a head', () => {
  const HEAD = 89;
  const SEEDS = range(1, 6);
  const chainOf = (seed) => meshOf(`${HEAD}-${range(1, 9).join('-')}`, { seed, settleMs: 40_000 });

  it.each(SEEDS)('is not given up for dead if it restarts at once (seed %i)', (seed) => {
    const { sim } = chainOf(seed);
    sim.restart(HEAD);
    expect(isCalm(sim, 6, 240_000)).toBe(true);
  });

  it.each(SEEDS)('is known again soon after a longer absence (seed %i)', (seed) => {
    const { sim } = chainOf(seed);
    sim.crash(HEAD);
    sim.run(100_000);
    sim.restart(HEAD);
    sim.run(8000);
    expect(isFoundQuietly(sim, { from: 4, to: HEAD })).toBe(true);
  });

  it('is told anew where nodes are, once they have given it up', () => {
    const { sim } = chainOf(1);
    sim.crash(HEAD);
    sim.run(240_000);
    sim.restart(HEAD);
    sim.run(12_000);
    expect(isFoundQuietly(sim, { from: 2, to: 8 })).toBe(true);
  });

  it('stays known beyond a slow link, and is forgotten when it dies', () => {
    const sim = new Simulation(1);
    // The hierarchy keeps to one tier, so these are the two ends of the slowest.
    const [slow, fast] = [1200, 15_000].map((bitrateBps) =>
      sim.addChannel({ bitrateBps, mtuBytes: 255 }),
    );
    sim.addNode({ id: HEAD, radios: [{ channel: slow }] });
    sim.addNode({ id: 1, radios: [{ channel: slow }, { channel: fast }] });
    for (const id of [2, 3]) sim.addNode({ id, radios: [{ channel: fast }] });
    const beaconBytes = () => {
      const { bytes, frames } = sim.node(3).status().counters.tx.beacon;
      sim.run(300_000);
      const after = sim.node(3).status().counters.tx.beacon;
      return (after.bytes - bytes) / (after.frames - frames);
    };
    sim.run(600_000);
    expect(isCalm(sim, 3, 600_000)).toBe(true);
    const withHead = beaconBytes();
    sim.crash(HEAD);
    sim.run(1_200_000);
    expect(beaconBytes()).toBeLessThan(withHead);
    expect(isCalm(sim, 3, 600_000)).toBe(true);
  });
});
