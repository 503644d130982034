// A mesh whose radios do not do what they say, and whose nodes may be of another release.
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { Channel } from '../../sim-hal/channel.js';
import { standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';

/**
 * Has as much of a `Simulation` as `stream` needs, and takes a drawing as `meshOf` does.
 * `adapt(radio, mesh)` gives the members in which a node's radio differs from the simulated one.
 */
export class AdaptedMesh {
  readonly clock = new VirtualClock();
  readonly channel;
  private readonly boards = new Map();

  constructor(drawing, adapt, { seed = 1, model = {}, setup = {}, releases = {} } = {}) {
    const random = new SeededRandom(seed);
    const deaf = { reportsRssi: false, ...model, loss: 1 };
    this.channel = new Channel(this.clock, random.fork('channel'), deaf);
    this.chains = drawing.split(' ').map((chain) => chain.split('-').map(Number));
    this.setLoss(model.loss ?? 0);
    for (const id of new Set(this.chains.flat())) {
      const radio = this.channel.attach(id, standingAt({ x: 0, y: 0 }));
      const node = new (releases[id] ?? MeshNode)({
        id,
        key: Buffer.alloc(32, 7),
        clock: this.clock,
        random: random.fork(`node ${id}`),
        radios: [{ radio: { ...radio, ...adapt(radio, this) }, ...setup }],
      });
      this.boards.set(id, { node, radio });
    }
    this.run(12_000);
  }

  /** Sets it for every link of the drawing, both ways. */
  setLoss(loss) {
    for (const chain of this.chains)
      for (let at = 1; at < chain.length; at++) {
        this.channel.setLoss(chain[at - 1], chain[at], loss);
        this.channel.setLoss(chain[at], chain[at - 1], loss);
      }
  }

  node(id) {
    return this.boards.get(id).node;
  }

  crash(id) {
    this.node(id).stop();
    this.boards.get(id).radio.switchOff();
  }

  run(durationMs) {
    this.clock.run(durationMs);
  }
}
