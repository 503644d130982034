import { describe, expect, it } from 'vitest';
import { KITS, Simulation } from '../../agent/lab/index.js';
import { encodePacket, MavlinkReader } from '../../codecs/mavlink.js';
import { encodeSerialFrame, SerialFrameReader } from '../../codecs/serial-framing.js';
import { ApiFrameReader, encodeApiFrame } from '../../codecs/xbee-framing.js';
import { PORT } from '../support/mesh.js';
import { Mutator } from './support/mutator.js';
import { overgrownTables, watchTimers } from './support/rogue.js';
import { SEEDS, unlessItHangs } from './support/seeds.js';

const SPOILT_MS = 30_000;
const RECOVERY_MS = 600_000;

const noise = () => {};
/** Damage within a good checksum, which is what a firmware's own bug would send. */
const REFRAMERS = {
  serial: (damage, send) =>
    new SerialFrameReader({
      noise,
      frame: (kind, payload) =>
        [kind, 1].forEach((as) => send(encodeSerialFrame(as, damage(payload)))),
    }),
  sik: (damage, send) =>
    new MavlinkReader({
      noise,
      packet: (packet) =>
        send(encodePacket({ ...packet, payload: damage(packet.payload).subarray(0, 254) })),
    }),
  xbee: (damage, send) =>
    new ApiFrameReader(2, { noise, frame: (content) => send(encodeApiFrame(damage(content), 2)) }),
};

/** The same device, but for as long as `isSpoilt` it damages a third of what it tells its host. */
function spoilt(name, mutator, isSpoilt) {
  const kit = KITS[name];
  const damage = (bytes) => mutator.bytes(bytes);
  const emulator = (bench, model) => {
    const reframer = REFRAMERS[name]?.(damage, bench.toHost);
    const toHost = (bytes) => {
      if (!isSpoilt() || mutator.below(3)) bench.toHost(bytes);
      else if (reframer && mutator.below(4)) reframer.push(bytes);
      else bench.toHost(damage(bytes));
    };
    return kit.emulator({ ...bench, toHost }, model);
  };
  return { ...kit, emulator };
}

describe.each(SEEDS)('a device that talks nonsense (FUZZ_SEEDS=%i)', (seed) => {
  it.each(Object.keys(KITS))('works again once it stops: %s', (name) => {
    const sim = new Simulation(seed);
    watchTimers(sim.clock);
    const isSpoilt = () => sim.clock.nowMs() < SPOILT_MS;
    const device = spoilt(name, new Mutator(`${name} ${seed}`), isSpoilt);
    const radios = [{ channel: sim.addChannel(device.channel), device }];
    const [sender, receiver] = [1, 2].map((id) => sim.addNode({ id, radios }));
    let arrived = 0;
    receiver.listen(PORT + 1, () => arrived++);
    unlessItHangs(() => {
      for (; isSpoilt(); sim.run(200)) sender.send(2, PORT, new Uint8Array(40));
      for (; arrived < 3 && sim.clock.nowMs() < RECOVERY_MS; sim.run(5000))
        sender.send(2, PORT + 1, new Uint8Array(40));
    });
    expect(arrived).toBeGreaterThanOrEqual(3);
    expect([sender, receiver].flatMap(overgrownTables)).toEqual([]);
  });
});
