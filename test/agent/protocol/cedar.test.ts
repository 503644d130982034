import { describe, expect, it } from 'vitest';
import {
  admitted,
  admittedByOracle,
  cedarGraph,
  drawRequests,
  meanHops,
} from '../../support/cedar-graph.js';
import { FLAWLESS, meshOf, stream, upNeighbors } from '../../support/mesh.js';

const CHAIN = '1-2-3-4-5-6-7-8-9-10-11-12';
const cedarMesh = (drawing, options) =>
  meshOf(drawing, { profile: 'cedar', settleMs: 60_000, ...options });
const clusterOf = (sim, id) => sim.node(id).status().cluster;
const routingFrames = (sim, ids) =>
  ids.reduce((sum, id) => sum + sim.node(id).status().counters.tx.routing.frames, 0);

describe('the core', () => {
  it("is made of each node's heaviest neighbour, rests, and mends itself", () => {
    const { sim } = cedarGraph(1);
    const expectCore = (ids) => {
      for (const id of ids) {
        const around = [id, ...upNeighbors(sim.node(id))];
        const weightOf = (one) => 100 * clusterOf(sim, one).weight + one;
        const [heaviest] = around.sort((a, b) => weightOf(b) - weightOf(a));
        expect(clusterOf(sim, id).head).toBe(heaviest);
      }
      const core = ids.filter((id) => clusterOf(sim, id).role === 'head');
      expect(new Set(core)).toEqual(new Set(ids.map((id) => clusterOf(sim, id).head)));
      expect(core.length).toBeLessThanOrEqual(11);
      return core;
    };
    sim.run(30_000);
    const [victim] = expectCore(sim.ids);
    sim.crash(victim);
    sim.run(40_000);
    expectCore(sim.ids.filter((id) => id !== victim));
  });

  it('finds a far node with no more than a message for each tunnel, and no flood', () => {
    const { sim, ids } = cedarMesh(CHAIN, { nodes: withoutWaves(12) });
    expect(stream(sim, 1, 12, { everyMs: 100 }).finish()).toEqual(FLAWLESS);
    const flow = sim.node(1).openFlow({ to: 11, port: 101 });
    const before = ids.map((id) => sim.node(id).status().counters.searches);
    sim.run(1000);
    expect(flow.path).toEqual(ids.slice(0, 11));
    for (const [at, id] of ids.entries()) {
      const searches = sim.node(id).status().counters.searches - before[at];
      expect(searches).toBeLessThanOrEqual(clusterOf(sim, id).role === 'head' ? 1 : 0);
    }
  });
});

const withoutWaves = (count) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, at) => [at + 1, { tuning: { waves: false } }]),
  );

describe('waves', () => {
  it('make paths nearly the shortest, and admit nearly what an all-knowing router does', () => {
    const graph = cedarGraph(2);
    graph.sim.run(40_000);
    const { hops, shortest, found } = meanHops(graph, 20);
    expect([found, hops <= 1.1 * shortest]).toEqual([20, true]);
    const requests = drawRequests(graph, 20);
    expect(admitted(graph, requests)).toBeGreaterThanOrEqual(
      0.9 * admittedByOracle(graph, requests),
    );
  });

  it.each([
    { upMs: 2000, spreads: 0 },
    { upMs: 12_000, spreads: 3 },
  ])('keep local a link that is up for $upMs ms at a time, until it lasts', ({ upMs, spreads }) => {
    const { sim, ids } = cedarMesh(`${CHAIN} 1-13`, { settleMs: 0 });
    const far = ids.slice(7, 12);
    const framesIn = (act) => {
      const before = routingFrames(sim, far);
      act();
      return routingFrames(sim, far) - before;
    };
    const leave = () => sim.node(13).leave(() => {});
    const flap = (times) => {
      for (let count = 0; count < times; count++) {
        sim.restart(13);
        sim.run(upMs);
        expect(upNeighbors(sim.node(1))).toContain(13);
        leave();
        sim.run(1000);
      }
    };
    // Between the renewals of the other links.
    sim.crash(13);
    sim.run(420_000);
    flap(spreads);
    expect(framesIn(() => flap(8))).toBe(0);
    expect(framesIn(() => (sim.restart(13), sim.run(150_000)))).toBeGreaterThan(0);
    // Bad news is there before good news would have made its first hop.
    expect(framesIn(() => (leave(), sim.run(1000)))).toBeGreaterThan(0);
  });

  it('are told again to a core node that has restarted', () => {
    const { sim, ids } = cedarMesh('1-2-3-4-5-6-7', { settleMs: 420_000 });
    const searches = () =>
      ids.reduce((sum, id) => sum + sim.node(id).status().counters.searches, 0);
    sim.restart(clusterOf(sim, 1).head);
    sim.run(20_000);
    const flow = sim.node(1).openFlow({ to: 6, port: 100 });
    sim.run(1000);
    expect([flow.path.length, searches()]).toEqual([6, 0]);
  });

  it('lead a reserved flow onto the wider of two paths, though it is longer', () => {
    const { sim, ids } = cedarMesh('1-2-3-7 1-4-5-6-7', { settleMs: 0, model: { shared: false } });
    for (const id of ids) sim.crash(id);
    const [channel] = sim.channels;
    for (const id of ids) {
      const radios = [{ channel, reservableKbps: id === 3 ? 200 : 1000 }];
      sim.addNode({ id, profile: 'cedar', gnss: false, radios });
    }
    sim.run(40_000);
    const flows = [100, 0].map((rateKbps) => sim.node(1).openFlow({ to: 7, port: 100, rateKbps }));
    sim.run(1000);
    expect(flows.map(({ path }) => path.join('-'))).toEqual(['1-4-5-6-7', '1-2-3-7']);
  });
});

describe('a route', () => {
  it('carries data on the core path until the pieces are worked out', () => {
    const { sim, pair } = cedarGraph(3, { waves: false });
    sim.run(30_000);
    const streams = Array.from({ length: 30 }, (_, at) => {
      const { from, to } = pair();
      return stream(sim, from, to, { everyMs: 200, port: 100 + at });
    });
    sim.run(1000);
    for (const traffic of streams) traffic.stop();
    for (const traffic of streams) expect(traffic.finish(100)).toEqual(FLAWLESS);
    const moved = streams.filter((traffic) => traffic.reroutes().length > 0);
    expect(moved.length).toBeGreaterThan(0);
    for (const { events, flow } of moved)
      expect(flow.path.length).toBeLessThan(events[0].path.length);
  });

  it.each([
    ['on the spot', '1-2-3-4-5-6 3-7-5', 3],
    ['at the source', '1-2-3-4-5-6 1-7-8-9-10-11-6', 1],
  ])('is repaired %s without loss', (_, drawing, by) => {
    const { sim } = cedarMesh(drawing);
    const traffic = stream(sim, 1, 6);
    sim.run(1000);
    sim.crash(traffic.flow.path[3]);
    sim.run(3000);
    expect(traffic.finish()).toEqual(FLAWLESS);
    expect(traffic.reroutes()[0]).toMatchObject({ cause: 'silence', by });
  });
});
