import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { emulatedPair } from '../../agent/lab/conformance/pair.js';
import { Station } from '../../agent/lab/conformance/station.js';
import { serialKit } from '../../agent/lab/devices/serial.js';
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { encodeSerialFrame, KINDS } from '../../codecs/serial-framing.js';
import { decodeStatus, encodeDirection, encodeStatus } from '../../codecs/serial-status.js';
import { Transceiver, transparentLink } from '../../sim-hal/devices/transceiver.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { conforms } from '../support/conformance.js';
import { FLAWLESS, stream } from '../support/mesh.js';

const withOptions = (options) => ({
  ...serialKit,
  emulator: (bench) => new Transceiver(bench, options),
});
const cableKit = { ...serialKit, emulator: transparentLink };

function listening(kit) {
  const pair = emulatedPair(kit);
  const [near, far] = pair.radios.map((radio) => new Station(radio, pair));
  pair.wait(2000);
  return { ...pair, near, far };
}

function meshOver(kit) {
  const { clock, radios, wires } = emulatedPair(kit);
  const nodes = radios.map(
    (radio, at) =>
      new MeshNode({
        id: at + 1,
        key: Buffer.alloc(32),
        clock,
        random: new SeededRandom(at),
        radios: [{ radio }],
      }),
  );
  clock.run(10_000);
  return { clock, wires, run: (ms) => clock.run(ms), node: (id) => nodes[id - 1] };
}

describe('serial, with status frames', () => conforms(serialKit));
describe('serial, without', () => conforms(cableKit));

describe('a serial line at 115,200 baud', () => {
  it.each([
    ['one way', [1]],
    ['both ways at once', [1, 2]],
  ])('fills 0.85 of itself with 1,000-byte packets, %s', (_, sources) => {
    const sim = meshOver(cableKit);
    const streams = sources.map((from) =>
      stream(sim, from, 3 - from, { everyMs: 50, bytes: 1000 }),
    );
    sim.run(60_000);
    for (const { received } of streams)
      expect((1000 * received.length) / 60 / 11_520).toBeGreaterThan(0.85);
  });

  it('loses no packet to a stalled adapter', () => {
    const sim = meshOver(cableKit);
    const traffic = stream(sim, 1, 2, { everyMs: 100 });
    sim.run(1000);
    sim.wires[1].stall();
    sim.run(10_000);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it('is not reopened while it is merely idle', () => {
    const sim = meshOver(cableKit);
    let reopenings = 0;
    for (const wire of sim.wires) wire.reopen = () => reopenings++;
    sim.run(600_000);
    expect(reopenings).toBe(0);
  });
});

describe("a transceiver's status", () => {
  it('gives the signal and the sensitivity', async () => {
    const { near, far } = listening(serialKit);
    // A quarter of the range, in free space.
    expect((await near.deliver(near.newFrame(), far)).rssiDbm).toBe(-58);
    expect(far.radio.traits.sensitivityDbm).toBe(-70);
  });

  it('keeps a queue that is slower than its wire from overflowing', () => {
    const { near, far, wait } = listening({
      ...serialKit,
      channel: { ...serialKit.channel, bitrateBps: 20e3 },
      driver: (wiring, id, model) => serialKit.driver(wiring, id, { ...model, bitrateBps: 1e6 }),
    });
    for (let count = 0; count < 100; count++)
      near.radio.send(near.newFrame(1000), undefined, 'data');
    wait(60_000);
    expect(far.arrivals).toHaveLength(100);
  });

  it('lets the host steer, again if the order was forgotten', () => {
    const gimbal = {
      direction: { azimuthDeg: 0, elevationDeg: 0 },
      turnTo: (to) => (gimbal.direction = to),
    };
    const { near, wait } = listening(withOptions({ gimbal }));
    near.radio.rotator.turnTo({ azimuthDeg: -90.25, elevationDeg: 5 });
    wait(100);
    gimbal.direction = { azimuthDeg: 0, elevationDeg: 0 };
    wait(1000);
    expect(near.radio.rotator.direction).toEqual({ azimuthDeg: 269.75, elevationDeg: 5 });
  });

  it('leaves short and impossible fields unknown', () => {
    expect(decodeStatus(Uint8Array.of(1, 75))).toEqual({ locked: true });
    expect(decodeStatus(Buffer.from('00c4ba0010ffff0000aabb', 'hex'))).toEqual({
      locked: false,
      rssiDbm: -60,
      sensitivityDbm: -70,
      freeBytes: 16,
    });
  });

  it("is written as the manual's vectors show", () => {
    const manual = readFileSync(
      new URL('../../firmware-docs/reference/serial-protocol.md', import.meta.url),
      'utf8',
    );
    const direction = { azimuthDeg: 270.5, elevationDeg: -2 };
    const frames = [
      [KINDS.mesh, Uint8Array.of(0x11, 0, 0x22)],
      [
        KINDS.status,
        encodeStatus({
          locked: true,
          rssiDbm: -61,
          sensitivityDbm: -85,
          freeBytes: 4096,
          direction,
        }),
      ],
      [KINDS.status, Uint8Array.of(1, 0xc3)],
      [KINDS.steer, encodeDirection({ azimuthDeg: 90, elevationDeg: 10 })],
      [KINDS.keepAlive, new Uint8Array(0)],
    ];
    const hex = (bytes) =>
      Buffer.from(bytes)
        .toString('hex')
        .replace(/..(?!$)/g, '$& ');
    for (const [kind, payload] of frames)
      expect(manual).toContain(`\`${hex(encodeSerialFrame(kind, payload))}\``);
  });
});
