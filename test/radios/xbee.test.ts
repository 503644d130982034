import { describe, expect, it } from 'vitest';
import { XBeeAPI } from 'xbee-api';
import { xbee } from '../../agent/daemon/drivers/xbee.js';
import { emulatedPair } from '../../agent/lab/conformance/pair.js';
import { Station } from '../../agent/lab/conformance/station.js';
import { wireUp } from '../../agent/lab/devices/kit.js';
import { xbeeKit } from '../../agent/lab/devices/xbee.js';
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { encodeApiFrame } from '../../codecs/xbee-framing.js';
import { Channel } from '../../sim-hal/channel.js';
import { XbeeModule } from '../../sim-hal/devices/xbee.js';
import { standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';
import { conforms } from '../support/conformance.js';
import { FLAWLESS, stream } from '../support/mesh.js';

const FIRMWARES = ['series1', 'digimesh', 'zigbee'];

const addressOf = (id) => `0013a2004000000${id}`;
const kitOf = (firmware, settings = {}, config = {}) => ({
  ...xbeeKit,
  driver: (wiring) => xbee.create({ type: 'xbee', path: 'wire', ...config }, wiring),
  emulator: (bench) => new XbeeModule(bench, { firmware, settings }),
});

function listening(kit = xbeeKit) {
  const pair = emulatedPair(kit);
  const [near, far] = pair.radios.map((radio) => new Station(radio, pair));
  pair.wait(3000);
  return { ...pair, near, far };
}

/** Radios on one channel, at these distances along a line. */
function radiosAt(kit, placesM) {
  const [clock, random] = [new VirtualClock(), new SeededRandom(1)];
  const channel = new Channel(clock, random.fork('channel'), kit.channel);
  const radios = placesM.map((x, at) => {
    const id = at + 1;
    const air = channel.attach(id, standingAt({ x, y: 0 }));
    const { wire } = wireUp(kit, { id, clock, random, air }, channel.model);
    return kit.driver({ name: 'xbee', port: wire, clock, random }, id, channel.model);
  });
  return { clock, random, radios, wait: (ms) => clock.run(ms) };
}

/** Sends unicasts to node 2, and gathers their reports. */
function unicasts(station, count, bytes) {
  const reports = [];
  for (let at = 0; at < count; at++)
    station.radio.send(station.newFrame(bytes), addressOf(2), 'data', (ok) =>
      reports.push([at, ok]),
    );
  return reports;
}

/** Spoils the checksum of the next few frames of a type that the module sends. */
function spoil(wire, type, count) {
  const toHost = wire.toHost.bind(wire);
  wire.toHost = (line) =>
    toHost(line[3] === type && count-- > 0 ? line.with(-1, line.at(-1) ^ 0x40) : line);
}

describe('xbee, Series 1 in mode 2', () => conforms(xbeeKit));
describe('xbee, Series 1 in mode 1 at 9,600 baud', () =>
  conforms({ ...kitOf('series1', { AP: 1 }), baud: 9600 }, [1, 2]));
describe('xbee, DigiMesh in mode 1', () => conforms(kitOf('digimesh', { AP: 1 }), [1, 2]));
describe('xbee, DigiMesh in mode 2', () => conforms(kitOf('digimesh', { AO: 1 }), [1]));
describe('xbee, Zigbee', () => conforms(kitOf('zigbee'), [1]));

describe('setting an XBee up', () => {
  it.each([
    ['series1', {}, '802.15.4', 100],
    ['series1', { EE: 1, AP: 1 }, '802.15.4', 95],
    ['digimesh', {}, 'DigiMesh', 256],
    ['digimesh', { NP: 73 }, 'DigiMesh', 73],
    ['digimesh', { NP: 2048 }, 'DigiMesh', 256],
    ['zigbee', {}, 'Zigbee', 84],
    ['zigbee', { EE: 1 }, 'Zigbee', 66],
  ])(
    'finds %s with %o to be %s with %i bytes a frame',
    async (firmware, settings, family, bytes) => {
      const { near, far } = listening(kitOf(firmware, settings));
      const apiMode = settings.AP ?? 2;
      expect(near.radio.details).toMatchObject({ family, apiMode, address: addressOf(1) });
      expect(near.radio.send(near.newFrame(bytes + 1), undefined, 'data')).toBe(false);
      expect((await near.deliver(near.newFrame(bytes), far)).from).toBe(addressOf(1));
    },
  );

  it.each([
    ['series1', { AP: 0 }, {}, /transparent mode.*AP set to 2/],
    ['series1', { AP: 1 }, { apiMode: 2 }, /is in API mode 1; set its AP to 2/],
    ['series1', { MM: 1 }, {}, /no acknowledgements.*set MM to 0/],
    ['digimesh', { RR: 0 }, {}, /no acknowledgements.*set RR/],
    ['digimesh', { NP: 20 }, {}, /only 20 bytes/],
    ['zigbee', { AI: 0x21 }, {}, /joined no Zigbee network \(AI is 0x21\)/],
  ])('refuses %s with %o, and names the cure once', (firmware, settings, config, problem) => {
    const { near, wait } = listening(kitOf(firmware, settings, config));
    wait(20_000);
    expect(near.problems).toEqual(['starting', expect.stringMatching(problem)]);
    expect(near.radio.send(near.newFrame(), undefined, 'data')).toBe(false);
  });

  it.each([
    ['series1', { MY: 0xffff }, {}, '802.15.4', 100],
    ['digimesh', { NP: 73, AP: 1 }, { apiMode: 1 }, 'unknown', 73],
    ['zigbee', {}, {}, 'unknown', 84],
  ])('makes do with only DB and NP from %s', async (firmware, settings, config, family, bytes) => {
    const { near, far, wait } = listening({
      ...kitOf(firmware, settings, config),
      emulator: (bench) => new XbeeModule(bench, { firmware, settings, commands: ['DB', 'NP'] }),
    });
    expect(near.radio.details).toMatchObject({ family, address: undefined });
    expect(near.radio.traits.mtuBytes).toBe(bytes);
    expect((await near.deliver(near.newFrame(bytes), far)).from).toBe(addressOf(1));
    wait(10_000);
    expect(near.problems).toEqual(['starting']);
  });

  it('starts again at the news of a reset, and fails what the module had', () => {
    const { near, emulators, wait } = listening();
    const reports = unicasts(near, 20);
    emulators[0].reset();
    wait(300);
    expect(near.problems).toEqual(['starting', expect.stringContaining('has reset')]);
    expect([near.problem, reports.length]).toEqual([undefined, 20]);
    expect(near.drops).toBe(reports.filter(([, isDelivered]) => !isDelivered).length);
  });

  it('gives a Series 1 its long address back even if that news is lost', async () => {
    const { near, far, wires, emulators, wait } = listening();
    spoil(wires[0], 0x8a, 1);
    emulators[0].reset();
    wait(5000);
    expect((await near.deliver(near.newFrame(), far)).from).toBe(addressOf(1));
  });

  it('frees a module in mode 1 that is waiting for the rest of a frame', async () => {
    const { near, far, wires } = listening(kitOf('digimesh', { AP: 1 }));
    wires[0].write(Uint8Array.of(0x7e, 0x01, 0x0e, 0x10));
    await near.until(() => !!near.problem, 5000);
    expect(await near.until(() => !near.problem, 2000)).toBe(true);
    await near.deliver(near.newFrame(), far);
  });
});

describe("an XBee's delivery status", () => {
  it.each(FIRMWARES)('tells of a neighbour that has gone, with %s', (firmware) => {
    const { near, channel, wait } = listening(kitOf(firmware));
    channel.setLoss(1, 2, 1);
    const reports = unicasts(near, 1);
    wait(500);
    expect([reports, near.drops]).toEqual([[[0, false]], 0]);
  });

  it.each([1, 2])('holds up no other frame when it is corrupted, in mode %i', (AP) => {
    const { near, far, wires, wait } = listening(kitOf('series1', { AP }));
    spoil(wires[0], 0x89, 3);
    const reports = unicasts(near, 10);
    wait(250);
    expect(far.arrivals).toHaveLength(10);
    expect(reports).toEqual([3, 4, 5, 6, 7, 8, 9].map((at) => [at, true]));
    wait(1000);
    expect(reports.slice(7)).toEqual([0, 1, 2].map((at) => [at, false]));
    expect(near.radio.details.lostStatuses).toBe(3);
  });

  it.each(FIRMWARES)(
    'comes once for each frame, as fast as the traits say, with %s',
    (firmware) => {
      const { near, far, wait } = listening(kitOf(firmware));
      const { mtuBytes, bitrateBps, unicastOverheadMs } = near.radio.traits;
      const reports = unicasts(near, 300, mtuBytes);
      wait(1.05 * 300 * (unicastOverheadMs + (8000 * mtuBytes) / bitrateBps));
      expect(reports).toEqual(Array.from({ length: 300 }, (_, at) => [at, true]));
      expect(far.arrivals).toHaveLength(300);
    },
  );
});

describe("an XBee's signal", () => {
  it.each(FIRMWARES)('comes with the frame, with %s', async (firmware) => {
    const { near, far } = listening(kitOf(firmware));
    // A quarter of the range is 18 dB above the sensitivity.
    expect((await near.deliver(near.newFrame(), far)).rssiDbm).toBe(-74);
  });

  it("from DB is never another sender's, nor that of an acknowledgement", () => {
    const world = radiosAt({ ...kitOf('digimesh'), baud: 57_600 }, [0, 30, 240]);
    const [listener, ...senders] = world.radios.map((radio) => new Station(radio, world));
    world.wait(3000);
    for (let round = 0; round < 1500; round++) {
      const from = [listener, ...senders][Math.floor(3 * world.random.fraction())];
      from.radio.send(from.newFrame(), addressOf(from === listener ? 3 : 1), 'data');
      world.wait(40 * world.random.fraction());
    }
    const signalsOf = (id) =>
      new Set(
        listener.arrivals
          .filter(({ from }) => from === addressOf(id))
          .map(({ rssiDbm }) => rssiDbm),
      );
    expect([signalsOf(2), signalsOf(3)]).toEqual([
      new Set([-62, undefined]),
      new Set([-89, undefined]),
    ]);
  });

  it('is left out if DB goes unanswered, or the frame may have been relayed', async () => {
    const { near, far, wires } = listening(kitOf('zigbee'));
    expect((await near.deliver(near.newFrame(), far, addressOf(2))).rssiDbm).toBeUndefined();
    spoil(wires[1], 0x88, Infinity);
    expect((await near.deliver(near.newFrame(), far)).rssiDbm).toBeUndefined();
  });

  it('is left out where it is impossible', () => {
    const { far, wires, wait } = listening();
    for (const signal of ['00', 'f0'])
      wires[1].toHost(encodeApiFrame(Buffer.from(`80${addressOf(1)}${signal}0001`, 'hex'), 2));
    wait(100);
    expect(far.arrivals.map(({ rssiDbm }) => rssiDbm)).toEqual([undefined, undefined]);
  });
});

describe("an XBee's own routing", () => {
  it.each([
    ['digimesh', 0x40],
    ['zigbee', 0],
  ])(
    'is told not to repeat a broadcast with %s, as xbee-api reads it',
    async (firmware, options) => {
      const { near, far, wires } = listening(kitOf(firmware));
      const [api, frames] = [new XBeeAPI({ api_mode: 2 }), []];
      api.on('frame_object', (frame) => frame.type === 0x10 && frames.push(frame));
      wires[0].tap = (bytes, from) => from === 'host' && api.parseRaw(Buffer.from(bytes));
      await near.deliver(near.newFrame(), far);
      expect(frames).toMatchObject([
        { destination64: '000000000000ffff', broadcastRadius: 1, options },
      ]);
    },
  );

  it("holds no unicast behind Zigbee's rationed broadcasts", () => {
    const { near, wait } = listening(kitOf('zigbee'));
    for (let count = 0; count < 8; count++) near.radio.send(near.newFrame(), undefined, 'data');
    const reports = unicasts(near, 1);
    wait(100);
    expect(reports).toEqual([[0, true]]);
  });
});

describe('a mesh of XBees', () => {
  it.each([
    ['series1', 115_200, 20_000],
    ['series1', 9600, 20_000],
    ['digimesh', 115_200, 20_000],
    ['zigbee', 115_200, 120_000],
  ])('delivers over two hops with %s at %i baud', (firmware, baud, settleMs) => {
    const { clock, radios } = radiosAt({ ...kitOf(firmware), baud }, [0, 200, 400]);
    const key = Buffer.alloc(32);
    const nodes = radios.map(
      (radio, at) =>
        new MeshNode({ id: at + 1, key, clock, random: new SeededRandom(at), radios: [{ radio }] }),
    );
    const sim = { clock, run: (ms) => clock.run(ms), node: (id) => nodes[id - 1] };
    sim.run(settleMs);
    const traffic = stream(sim, 1, 3, { everyMs: 2000, bytes: 200 });
    sim.run(60_000);
    expect(traffic.finish(10_000)).toEqual(FLAWLESS);
  });
});
