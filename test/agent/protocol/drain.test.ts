import { describe, expect, it } from 'vitest';
import { PROFILES } from '../../../agent/protocol/profiles/catalog.js';
import { FLAWLESS, meshOf, stream } from '../../support/mesh.js';

function drain(sim, id) {
  let left;
  sim.node(id).drain(5000, () => (left = sim.node(id).relayedFlows));
  sim.run(5500);
  return left;
}

function pathOfPing(sim, from, to) {
  let path;
  sim.node(from).ping(to, 10_000, (reply) => (path = reply?.path));
  sim.run(10_001);
  return path;
}

describe.each(Object.keys(PROFILES))('a drained node under %s', (profile) => {
  it.each([0, 200])('hands over a flow of %i kbit/s without loss', (rateKbps) => {
    const { sim } = meshOf('1-2-3-4-5 2-6-7-4', { profile });
    const traffic = stream(sim, 1, 5, { rateKbps, everyMs: 20 });
    sim.run(2000);
    const [relay, other] = traffic.flow.path.includes(3) ? [3, 6] : [6, 3];
    expect(sim.node(relay).relayedFlows).toBe(1);
    expect(drain(sim, relay)).toBe(0);
    expect(traffic.flow.path).toContain(other);
    expect(traffic.reroutes().at(-1)).toMatchObject({ cause: 'shutdown' });
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it('keeps a flow that has no other way, and says so', () => {
    const { sim } = meshOf('1-2-3-4', { profile });
    const traffic = stream(sim, 1, 4, { rateKbps: 200, everyMs: 20 });
    sim.run(2000);
    expect(drain(sim, 3)).toBe(1);
    sim.run(20_000);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it.each([1, 2, 3])(
    'still sends and receives, but relays nothing new until it is undrained (seed %i)',
    (seed) => {
      const { sim } = meshOf('1-2-3-4-5', { profile, seed });
      drain(sim, 4);
      expect(sim.node(4).status().drained).toBe(true);
      expect(pathOfPing(sim, 1, 4)).toEqual([1, 2, 3, 4]);
      expect(pathOfPing(sim, 4, 2)).toEqual([4, 3, 2]);
      expect(pathOfPing(sim, 2, 5)).toBeUndefined();
      sim.node(4).undrain();
      sim.run(1000);
      expect(sim.node(4).status().drained).toBeUndefined();
      expect(pathOfPing(sim, 1, 5)).toEqual([1, 2, 3, 4, 5]);
    },
  );
});

describe('the neighbours of a drained node', () => {
  const troubleSeen = (sim) => sim.node(1).status().neighbors[0].trouble;

  it('learn of it after a restart', () => {
    const { sim } = meshOf('1-2-3');
    drain(sim, 2);
    sim.restart(1);
    sim.run(5000);
    expect(troubleSeen(sim)).toBe('shutdown');
  });

  it.each([3000, 120_000])('learn that it is over after %i ms out of reach', (awayMs) => {
    const { sim, cut, join } = meshOf('1-2-3');
    drain(sim, 2);
    cut(1, 2);
    sim.run(awayMs);
    sim.node(2).undrain();
    sim.run(1000);
    join(1, 2);
    sim.run(20_000);
    expect(troubleSeen(sim)).toBeUndefined();
  });
});
