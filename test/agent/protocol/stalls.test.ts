import { describe, expect, it } from 'vitest';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { FLAWLESS, LADDER, meshOf, stream } from '../../support/mesh.js';

/** Nothing reaches or leaves the node for this long. */
function stall({ sim, links, cut, join }, id, lengthMs) {
  const its = links.filter((link) => link.includes(id));
  for (const link of its) cut(...link);
  sim.run(lengthMs);
  for (const link of its) join(...link);
}

/** Which of eight stalls, a second apart, were taken for a dead link. */
function falseAlarms(lengthMs) {
  const mesh = meshOf('1-2');
  const traffic = stream(mesh.sim, 1, 2, { everyMs: 1 });
  const alarmsAt = [];
  let count;
  mesh.sim.node(1).onEvent(({ type }) => type === 'linkDown' && alarmsAt.push(count));
  for (count = 1; count <= 8; count++) {
    mesh.sim.run(1000);
    stall(mesh, 2, lengthMs);
  }
  expect(traffic.finish()).toEqual(FLAWLESS);
  return alarmsAt;
}

describe('stalls', () => {
  it('are sat out after the first', () => expect(falseAlarms(80)).toEqual([1]));

  it('that are long must keep coming to be sat out', () =>
    expect(falseAlarms(300)).toEqual([1, 2, 3]));

  it.each([
    ['1-2', 2],
    ['1-2-3', 3],
  ])('of the only way end soon after the link is back (%s)', (drawing, last) => {
    for (const lengthMs of [400, 700, 1000]) {
      const mesh = meshOf(drawing, { seed: lengthMs });
      const traffic = stream(mesh.sim, 1, last);
      mesh.sim.run(1000);
      stall(mesh, last, lengthMs);
      mesh.sim.run(3000);
      expect(traffic.finish()).toEqual(FLAWLESS);
      expect(traffic.longestGapMs()).toBeLessThan(3 * lengthMs);
    }
  });

  it.each([1, 2, 3])('all over a mesh move a flow only at first (seed %i)', (seed) => {
    const [mesh, random] = [meshOf(LADDER, { seed }), new SeededRandom(seed)];
    const traffic = stream(mesh.sim, 1, 10, { everyMs: 10 });
    const stallOnPath = () => {
      mesh.sim.run(2000 + 2000 * random.fraction());
      stall(mesh, traffic.flow.path[1 + Math.floor(4 * random.fraction())], 100);
    };
    stallOnPath();
    // The first detour may be a long one, which is then shortened.
    mesh.sim.run(4000);
    const atFirst = traffic.reroutes().length;
    for (let count = 0; count < 12; count++) stallOnPath();
    expect(traffic.finish()).toEqual(FLAWLESS);
    expect(atFirst).toBeLessThanOrEqual(3);
    expect(traffic.reroutes()).toHaveLength(atFirst);
  });

  it.each([
    ['slow the repair of a real break while they are remembered', 10_000, [150, 350]],
    ['are forgotten by all', 330_000, [0, 60]],
  ])('%s', (_, calmMs, [leastMs, mostMs]) => {
    const mesh = meshOf(LADDER);
    const gapAt = (harm) => {
      const traffic = stream(mesh.sim, 1, 10, { everyMs: 2 });
      mesh.sim.run(1000);
      harm(traffic.flow.path);
      mesh.sim.run(1000);
      expect(traffic.finish()).toEqual(FLAWLESS);
      traffic.flow.close();
      return traffic.longestGapMs();
    };
    gapAt((path) => stall(mesh, path[1], 100));
    mesh.sim.run(calmMs);
    const gapMs = gapAt((path) => mesh.sim.crash(path[3]));
    expect(gapMs).toBeGreaterThan(leastMs);
    expect(gapMs).toBeLessThan(mostMs);
  });
});
