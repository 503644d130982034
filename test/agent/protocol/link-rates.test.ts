import { expect, it } from 'vitest';
import { MeshNode } from '../../../agent/protocol/mesh-node.js';
import { standingAt } from '../../../sim-hal/movement.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { meshOf, PORT } from '../../support/mesh.js';

/** Node 1 joins a mesh, with a radio that knows one of its links to be slow. */
function withSlowLink(drawing, neighbors, slow = 2) {
  const { sim, channel, join } = meshOf(drawing);
  const radio = {
    ...channel.attach(1, standingAt({ x: 0, y: 0 })),
    bitrateBpsTo: (address) => (address === String(slow) ? 1e6 : undefined),
  };
  const node = new MeshNode({
    id: 1,
    key: sim.key,
    clock: sim.clock,
    random: new SeededRandom(1),
    radios: [{ radio }],
  });
  for (const id of neighbors) join(1, id);
  sim.run(10_000);
  return (request) => {
    const flow = node.openFlow({ port: PORT, ...request });
    sim.run(3000);
    const { state, path } = flow;
    flow.close();
    sim.run(3000);
    return { state, path };
  };
}

it('reserves less on a link that is slower than its radio', () => {
  const open = withSlowLink('2-4 3-5', [2, 3]);
  expect(open({ to: 3, rateKbps: 2000 }).state).toBe('granted');
  expect(open({ to: 2, rateKbps: 2000 }).state).toBe('refused');
  expect(open({ to: 2, rateKbps: 500 }).state).toBe('granted');
});

it.each([2, 3])('goes round a slow link to node %i', (slow) => {
  expect(withSlowLink('2-4-3', [2, 3], slow)({ to: 4 }).path).toEqual([1, 5 - slow, 4]);
});
