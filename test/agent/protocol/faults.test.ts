import { describe, expect, it } from 'vitest';
import { PROFILES } from '../../../agent/protocol/profiles.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { drops, meshOf, stream } from '../../support/mesh.js';

const SIDE = 4;
const SEEDS = Number(process.env.FAULT_SEEDS ?? 20);

/** A grid with some diagonals, so that every kind of repair has its turn. */
function randomGrid(random) {
  const links = [];
  for (let at = 0; at < SIDE * SIDE; at++) {
    const [hasRight, hasBelow] = [at % SIDE < SIDE - 1, at < SIDE * (SIDE - 1)];
    if (hasRight) links.push([at + 1, at + 2]);
    if (hasBelow) links.push([at + 1, at + 1 + SIDE]);
    if (hasRight && hasBelow && random.fraction() < 0.3) links.push([at + 1, at + 2 + SIDE]);
  }
  return links.map((link) => link.join('-')).join(' ');
}

/** Breaks something, and returns what mends it. */
function randomFault({ sim, channel, links, cut, join, setLoss }, relays, pick) {
  const [a, b] = pick(links);
  const relay = pick(relays);
  const faults = [
    () => (cut(a, b), () => join(a, b)),
    () => (channel.setLoss(a, b, 1), () => join(a, b)),
    () => (setLoss(a, b, 0.4), () => join(a, b)),
    () => (sim.crash(relay), () => sim.restart(relay)),
    () => (sim.restart(relay), () => {}),
    () => (sim.node(relay).leave(() => {}), () => sim.restart(relay)),
  ];
  return pick(faults)();
}

describe('under random faults', () => {
  const others = Object.keys(PROFILES).filter((profile) => profile !== 'auto');
  const cases = Array.from({ length: SEEDS }, (_, at) => [
    at % 2 ? others[(at >> 1) % others.length] : 'auto',
    at + 1,
  ]);

  it.each(cases)('nothing loops, doubles or stays reserved (%s, seed %i)', (profile, seed) => {
    const random = new SeededRandom(seed);
    const pick = (items) => items[Math.floor(random.fraction() * items.length)];
    const mesh = meshOf(randomGrid(random), {
      seed,
      profile,
      model: { loss: pick([0, 0.02, 0.1]) },
    });
    const { sim, ids } = mesh;
    const streams = [
      stream(sim, 1, 16, { everyMs: 20, port: 101, rateKbps: 100 }),
      stream(sim, 4, 13, { everyMs: 20, port: 102 }),
      stream(sim, 16, 1, { everyMs: 200, port: 103 }),
    ];
    const relays = ids.filter((id) => ![1, 4, 13, 16].includes(id));

    const pendingMends = [];
    for (let round = 0; round < 25; round++) {
      sim.run(600 * random.fraction());
      pendingMends.push(randomFault(mesh, relays, pick));
      if (pendingMends.length > 3) pendingMends.shift()();
    }
    for (const mend of pendingMends) mend();
    sim.run(8000);

    const sentWhenHealed = streams.map(({ sent }) => sent);
    sim.run(2000);
    for (const traffic of streams) traffic.stop();
    streams.forEach((traffic, index) => {
      expect(traffic.finish().duplicated).toBe(0);
      const sinceHealed = traffic.received.filter((number) => number >= sentWhenHealed[index]);
      expect(sinceHealed).toHaveLength(traffic.sent - sentWhenHealed[index]);
      expect(traffic.received.length / traffic.sent).toBeGreaterThan(
        profile === 'auto' ? 0.8 : 0.5,
      );
      traffic.flow.close();
    });
    sim.run(65_000);
    for (const id of ids) {
      expect(drops(sim.node(id)).hopLimit).toBeUndefined();
      expect(sim.node(id).status()).toMatchObject({ flows: [], radios: [{ reservedShare: 0 }] });
    }
  });
});
