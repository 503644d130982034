import { describe, expect, it } from 'vitest';
import { wireUp } from '../../agent/lab/devices/kit.js';
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { Channel } from '../../sim-hal/channel.js';
import { standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';
import { MODES } from '../support/bluetooth.js';
import { FLAWLESS, stream, upNeighbors } from '../support/mesh.js';

/** Three nodes in a row, whose ends are out of each other's reach. */
function rowOf(kit, seed) {
  const [clock, random] = [new VirtualClock(), new SeededRandom(seed)];
  const channel = new Channel(clock, random.fork('channel'), kit.channel);
  const emulators = [];
  const nodes = [1, 2, 3].map((id) => {
    const air = channel.attach(id, standingAt({ x: 50 * id, y: 0 }));
    const own = { id, clock, random: random.fork(`node ${id}`) };
    const { wire, emulator } = wireUp(kit, { ...own, air }, channel.model);
    emulators.push(emulator);
    const radio = kit.driver({ ...own, name: 'bluetooth', port: wire }, id, channel.model);
    return new MeshNode({ ...own, key: Buffer.alloc(32), radios: [{ radio }] });
  });
  clock.run(60_000);
  return { clock, emulators, run: (ms) => clock.run(ms), node: (id) => nodes[id - 1] };
}

describe.each(MODES)('a mesh over %s advertising', (_, kit) => {
  it.each([1, 2, 3])('delivers across a relay whose controller resets (seed %i)', (seed) => {
    const sim = rowOf(kit, seed);
    expect([1, 2, 3].map((id) => upNeighbors(sim.node(id)).sort())).toEqual([[2], [1, 3], [2]]);
    const traffic = stream(sim, 1, 3, { everyMs: 2000, bytes: 40 });
    sim.run(30_000);
    sim.emulators[1].reset();
    sim.run(30_000);
    expect(traffic.finish(20_000)).toEqual(FLAWLESS);
  });
});
