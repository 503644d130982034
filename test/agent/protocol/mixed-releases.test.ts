import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MeshNode } from '../../../agent/protocol/mesh-node.js';
import { Channel } from '../../../sim-hal/channel.js';
import { standingAt } from '../../../sim-hal/movement.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';
import { drops, FLAWLESS, PORT, stream, upNeighbors } from '../../support/mesh.js';
import { OldRelease } from '../../support/old-release.js';

// 1 - 2 - (3 or 4) - 5 - 6.
const NEIGHBORS = { 1: [2], 2: [1, 3, 4], 3: [2, 5], 4: [2, 5], 5: [3, 4, 6], 6: [5] };
const IDS = Object.keys(NEIGHBORS).map(Number);
const RUNS = [
  { loss: 0, seed: 1 },
  { loss: 0.05, seed: 2 },
  { loss: 0.05, seed: 3 },
];
/** Which nodes run the old release. In the last two, the links of the relay that dies are mixed. */
const ARRANGEMENTS = {
  'old at the ends, new in the middle': [1, 6],
  'new at the ends, old in the middle': [2, 3, 4, 5],
  'old around a new relay': [2, 5],
  'new around an old relay': [3, 4],
};

let release, OldMeshNode;
beforeAll(async () => {
  release = new OldRelease();
  OldMeshNode = await release.importMeshNode();
});
afterAll(() => release?.remove());

/** Has as much of a `Simulation` as `stream` needs, but can start either release. */
class MixedMesh {
  clock = new VirtualClock();
  boards = new Map();
  starts = 0;

  constructor(seed, oldIds, model, radioSetup = {}) {
    this.random = new SeededRandom(seed);
    this.radioSetup = radioSetup;
    const deaf = { reportsRssi: false, ...model, loss: 1 };
    this.channel = new Channel(this.clock, this.random.fork('channel'), deaf);
    for (const id of IDS) {
      for (const other of NEIGHBORS[id]) this.channel.setLoss(id, other, model.loss ?? 0);
      this.start(id, oldIds.includes(id));
    }
    this.run(15_000);
  }

  start(id, isOld) {
    const radio = this.channel.attach(id, standingAt({ x: 0, y: 0 }));
    const node = new (isOld ? OldMeshNode : MeshNode)({
      id,
      key: Buffer.alloc(32, 7),
      clock: this.clock,
      random: this.random.fork(`start ${this.starts++}`),
      radios: [{ radio, ...this.radioSetup }],
    });
    this.boards.set(id, { node, radio });
  }

  crash(id) {
    this.node(id).stop();
    this.boards.get(id).radio.switchOff();
  }

  node(id) {
    return this.boards.get(id).node;
  }

  run(durationMs) {
    this.clock.run(durationMs);
  }

  /** The relay that node 1's flow crosses now. */
  relayOf({ flow }) {
    const { flows } = this.node(1).status();
    return flows.find(({ id }) => id === flow.id).path[2];
  }

  expectLinked() {
    for (const id of IDS) expect(upNeighbors(this.node(id)).sort(), `${id}`).toEqual(NEIGHBORS[id]);
  }

  expectUnderstood() {
    const reasons = ['malformedFrame', 'unknownVersion', 'malformedMessage', 'unknownMessage'];
    const counted = IDS.flatMap((id) =>
      reasons.filter((reason) => drops(this.node(id))[reason]).map((reason) => `${id}: ${reason}`),
    );
    expect(counted).toEqual([]);
  }
}

describe.each(Object.entries(ARRANGEMENTS))('a mesh with %s', (_, oldIds) => {
  const cases = [false, true].flatMap((reportsDelivery) =>
    RUNS.map((run) => ({ reportsDelivery, ...run })),
  );

  it.each(cases)(
    'loses nothing when a relay dies (reports: $reportsDelivery, loss: $loss, seed: $seed)',
    ({ seed, ...model }) => {
      const mesh = new MixedMesh(seed, oldIds, model);
      mesh.expectLinked();
      const reserved = stream(mesh, 1, 6, { everyMs: 20, rateKbps: 200 });
      const back = stream(mesh, 6, 1, { everyMs: 20 });
      const fullSize = stream(mesh, 1, 6, { everyMs: 100, bytes: 1400, port: PORT + 1 });
      mesh.run(2000);
      const victim = mesh.relayOf(reserved);
      mesh.crash(victim);
      mesh.run(3000);
      expect([victim, mesh.relayOf(reserved)].sort()).toEqual([3, 4]);
      const streams = [reserved, back, fullSize];
      for (const { stop } of streams) stop();
      expect(streams.map((one) => one.finish())).toEqual([FLAWLESS, FLAWLESS, FLAWLESS]);
      mesh.expectUnderstood();
    },
  );

  it.each([
    ['without encryption', {}, { encrypt: false }],
    ['on a radio with the smallest frames', { mtuBytes: 24 }, {}],
  ])('links and delivers %s', (_, model, radioSetup) => {
    const mesh = new MixedMesh(1, oldIds, model, radioSetup);
    mesh.expectLinked();
    const traffic = stream(mesh, 1, 6, { everyMs: 100, bytes: 50 });
    mesh.run(2000);
    expect(traffic.finish()).toEqual(FLAWLESS);
    mesh.expectUnderstood();
  });

  it.each([false, true])(
    'follows relays that restart as the other release (reports: %s)',
    (reportsDelivery) => {
      const mesh = new MixedMesh(1, oldIds, { reportsDelivery });
      const traffic = stream(mesh, 1, 6, { everyMs: 20 });
      mesh.run(1000);
      for (const isSwapped of [true, false]) {
        for (const id of [3, 4]) {
          mesh.crash(id);
          mesh.start(id, oldIds.includes(id) !== isSwapped);
          mesh.run(5000);
        }
        mesh.expectLinked();
      }
      expect(traffic.finish()).toEqual(FLAWLESS);
      mesh.expectUnderstood();
    },
  );
});

describe('a flow that asks for two copies, a priority and a deadline', () => {
  const terms = { copies: 2, priority: 'high', maxAgeMs: 1000 };

  it.each([
    ['at its destination', [5]],
    ['at both relays', [3, 4]],
  ])('sends one copy with an old node %s, and says so', (_, oldIds) => {
    const mesh = new MixedMesh(1, oldIds, {});
    const traffic = stream(mesh, 2, 5, terms);
    mesh.run(10_000);
    expect(traffic.events.filter(({ type }) => type === 'copies')).toMatchObject([
      { copies: 1, reason: 'oldNode' },
    ]);
    expect(mesh.node(2).status().flows).toMatchObject([{ problems: ['oneCopy', 'oldNode'] }]);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it.each([3, 4])('delivers nothing twice beside an old relay when node %i dies', (victim) => {
    const mesh = new MixedMesh(2, [3], {});
    const traffic = stream(mesh, 2, 5, terms);
    mesh.run(5000);
    mesh.crash(victim);
    mesh.run(5000);
    expect(traffic.finish()).toMatchObject({ lost: 0, duplicated: 0 });
  });
});
