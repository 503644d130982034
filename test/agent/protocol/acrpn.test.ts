import { describe, expect, it } from 'vitest';
import { Simulation } from '../../../agent/lab/simulation.js';
import { rankOf } from '../../../agent/protocol/hierarchy/hierarchy.js';
import { converse, fieldOf, hopsFrom } from '../../support/field.js';
import { drops, FLAWLESS, meshOf, PORT, stream } from '../../support/mesh.js';

const clusterOf = (sim, id) => sim.node(id).status().cluster;
const searches = (sim) =>
  sim.ids.reduce((sum, id) => sum + sim.node(id).status().counters.searches, 0);
const mastersOf = (sim) =>
  sim.ids.filter((id) => sim.isRunning(id) && clusterOf(sim, id).head === id);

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

describe('stars', () => {
  it.each([8, 25])(
    'hold at most 8, rest, and are joined by few bridges (%i neighbours)',
    (degree) => {
      const { sim, ids, neighborsOf } = fieldOf(50, { profile: 'acrpn', degree });
      sim.run(20_000);
      const heads = ids.map((id) => clusterOf(sim, id).head);
      sim.run(10_000);
      expect(ids.map((id) => clusterOf(sim, id).head)).toEqual(heads);
      for (const id of ids) {
        expect([id, ...neighborsOf(id)]).toContain(heads[id - 1]);
        expect(heads[heads[id - 1] - 1]).toBe(heads[id - 1]);
        expect(heads.filter((head) => head === id).length).toBeLessThanOrEqual(8);
      }
      expect(new Set(heads).size).toBeLessThan(degree > 8 ? 11 : 16);

      const isBackbone = (id) => clusterOf(sim, id).role !== 'member';
      const [master] = heads;
      const reached = hopsFrom(master, (id) => (isBackbone(id) ? neighborsOf(id) : []));
      expect(reached.size).toBe(hopsFrom(master, neighborsOf).size);
      const bordering = ids.filter(
        (id) =>
          heads[id - 1] !== id &&
          neighborsOf(id).some((other) => heads[other - 1] !== heads[id - 1]),
      );
      expect(bordering.filter(isBackbone).length).toBeLessThan(0.75 * bordering.length);
    },
  );
});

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

  it('works with any one master dead', () => {
    const start = () => {
      const field = fieldOf(24, { profile: 'acrpn', degree: 7 });
      field.sim.run(15_000);
      return field;
    };
    for (const master of mastersOf(start().sim)) {
      const field = start();
      field.sim.crash(master);
      discover(field, 6);
    }
  });

  it('learns where a node has moved to, long before its periodic update', () => {
    const chain = Array.from({ length: 20 }, (_, at) => at + 1);
    const { sim, cut, join } = meshOf(`${chain.join('-')} 1-21`, {
      profile: 'acrpn',
      settleMs: 20_000,
    });
    cut(1, 21);
    join(20, 21);
    sim.run(70_000);
    const before = sim.node(1).status().counters.searches;
    const { flow } = converse(sim, { from: 10, to: 21 });
    sim.run(2000);
    expect(flow.path).toEqual([...chain.slice(9), 21]);
    // A flood would have reached the far end.
    expect(sim.node(2).status().counters.searches).toBe(before);
  });

  it('serves auto too, in a large mesh', () => {
    const field = fieldOf(200, { profile: 'auto' });
    field.sim.run(20_000);
    expect(discover(field, 10)).toBeLessThan(200 / 4);
  });
});

describe('link costs', () => {
  it('rise for a link that has often failed, and flows keep off it', () => {
    const { sim } = meshOf('1-2-4 1-3-4', { profile: 'acrpn' });
    for (let count = 0; count < 6; count++) {
      sim.restart(2);
      sim.run(5000);
    }
    const [flaky, steady] = sim.node(1).status().neighbors;
    expect([flaky.up, flaky.cost > 1.5 * steady.cost]).toEqual([true, true]);
    const flow = sim.node(1).openFlow({ to: 4, port: PORT });
    sim.run(500);
    expect(flow.path).toEqual([1, 3, 4]);
  });

  it('move a running flow, once and without loss, off a relay whose link has filled', () => {
    const sim = new Simulation(1);
    const links = [
      [1, 2],
      [1, 3],
      [2, 4],
      [3, 4],
    ].map((ends) => ({ ends, channel: sim.addChannel({ shared: false }) }));
    for (const id of [1, 2, 3, 4]) {
      const radios = links
        .filter(({ ends }) => ends.includes(id))
        .map(({ channel }) => ({ channel, reservableKbps: 1000 }));
      sim.addNode({ id, profile: 'acrpn', radios });
    }
    sim.run(10_000);
    const traffic = stream(sim, 1, 4, { rateKbps: 200 });
    sim.run(3000);
    const [, relay] = traffic.flow.path;
    expect(traffic.reroutes()).toEqual([]);
    sim.node(1).openFlow({ to: relay, port: PORT, rateKbps: 750 });
    sim.run(30_000);
    expect(traffic.reroutes()).toMatchObject([{ path: [1, 5 - relay, 4] }]);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });
});

describe("a flow's buffer", () => {
  /** Sends a packet every 100 ms, and in one round in a hundred 150 more. */
  function overflows(maxLoss) {
    const { sim } = meshOf('1-2', { profile: 'acrpn', model: { bitrateBps: 2e6 } });
    const flow = sim
      .node(1)
      .openFlow({ to: 2, port: PORT, rateKbps: 1000, packetBytes: 200, maxLoss });
    for (let round = 1; round <= 400; round++) {
      for (let count = round % 100 ? 1 : 151; count > 0; count--) flow.send(Buffer.alloc(200));
      sim.run(100);
    }
    return drops(sim.node(1)).queueFull ?? 0;
  }

  it('has room for its bursts', () => expect(overflows(0.001)).toBe(0));

  it('is smaller if the flow allows more loss', () => {
    expect(overflows(0.9)).toBeGreaterThan(0);
  });
});
