// What a fault leaves behind once it has passed.
import { describe, expect, it } from 'vitest';
import { LADDER, meshOf, PORT, reservedShare } from '../../support/mesh.js';

describe('a reservation whose source has died', () => {
  it('lapses, however often its relays have to move it', () => {
    const { sim, ids, cut, join } = meshOf(`11-1 ${LADDER}`);
    const { id } = sim.node(11).openFlow({ to: 9, port: PORT, rateKbps: 50 });
    sim.run(1000);
    sim.crash(11);
    const relays = ids.filter((node) => node !== 11).map((node) => sim.node(node));
    const pathNow = () =>
      sim
        .node(1)
        .status()
        .flows.find((flow) => flow.id === id)?.path;
    for (let turn = 0; turn < 5; turn++) {
      const next = pathNow()?.[2];
      if (next) cut(1, next);
      // Traffic of its own shows node 1 the break at once.
      if (next) sim.node(1).send(next, PORT, Uint8Array.of(0));
      sim.run(500);
      if (next) join(1, next);
      sim.run(2500);
    }
    expect(relays.map(reservedShare)).toEqual(relays.map(() => 0));
    expect(sim.node(1).status().counters.routeChanges).toBeGreaterThan(0);
  });
});

describe.each([true, false])('a link that was slow when it came up (shared: %s)', (shared) => {
  function slowAtFirst(profile) {
    const mesh = meshOf('1-2-3', { profile, model: { shared }, settleMs: 0 });
    mesh.cut(2, 3);
    mesh.channel.delays = () => 300;
    mesh.sim.run(8000);
    return mesh;
  }

  it.each(['auto', 'aodv'])('does not delay the searches of %s for ever', (profile) => {
    const { sim, channel, join } = slowAtFirst(profile);
    const flow = sim.node(1).openFlow({ to: 3, port: PORT });
    sim.run(2000);
    channel.delays = () => 0;
    sim.run(120_000);
    join(2, 3);
    sim.run(20_000);
    expect(flow.state).toBe('granted');
  });
});
