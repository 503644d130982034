import type { RadioDriver } from '../../../radios/device.js';
import { Channel } from '../../../sim-hal/channel.js';
import type { Emulator } from '../../../sim-hal/devices/emulator.js';
import type { Wire } from '../../../sim-hal/devices/wire.js';
import { standingAt } from '../../../sim-hal/movement.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';
import { wireUp } from '../devices/kit.js';
import type { DeviceKit } from '../devices/kit.js';

const BOOT_LOG =
  '\r\nets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\nentry 0x400805e4\r\n';
const NOISE_BYTES = 2000;

type Act = () => Promise<void> | void;

/** What can befall the second radio's device. A case whose mishap is missing here is skipped. */
export interface Mishaps {
  readonly unplug?: Act;
  readonly plugIn?: Act;
  readonly reset?: Act;
  /** A reset, with text on the line before the firmware starts. */
  readonly bootLog?: Act;
  /** Random bytes on the line. */
  readonly noise?: Act;
  /** Input stops, without an error, until the port is opened again. */
  readonly stall?: Act;
  /** From now on bytes arrive one at a time. */
  readonly trickle?: Act;
}

/** Two radios of one kind in easy reach of each other, which nobody listens to yet. */
export interface DriverPair {
  readonly radios: readonly [RadioDriver, RadioDriver];
  readonly mishaps?: Mishaps;
  /** Lets time pass, be it virtual or real. */
  wait(durationMs: number): Promise<void> | void;
}

export interface EmulatedPair extends DriverPair {
  readonly clock: VirtualClock;
  readonly channel: Channel;
  readonly wires: readonly Wire[];
  readonly emulators: readonly Emulator[];
}

/** Two drivers with their emulated devices, in virtual time. */
export function emulatedPair(kit: DeviceKit, seed = 1): EmulatedPair {
  const [clock, random] = [new VirtualClock(), new SeededRandom(seed)];
  const channel = new Channel(clock, random.fork('channel'), kit.channel);
  const { model } = channel;
  const endAt = (id: number): { radio: RadioDriver; wire: Wire; emulator: Emulator } => {
    const air = channel.attach(id, standingAt({ x: (id * model.rangeM) / 4, y: 0 }));
    const device = wireUp(kit, { id, clock, random: random.fork(`device ${id}`), air }, model);
    const wiring = {
      name: `radio${id}`,
      port: device.wire,
      clock,
      random: random.fork(`driver ${id}`),
    };
    return { ...device, radio: kit.driver(wiring, id, model) };
  };
  const [near, far] = [endAt(1), endAt(2)];
  const { wire, emulator } = far;
  return {
    clock,
    channel,
    radios: [near.radio, far.radio],
    wires: [near.wire, wire],
    emulators: [near.emulator, emulator],
    wait: (durationMs) => clock.run(durationMs),
    mishaps: {
      unplug: () => wire.unplug(),
      plugIn: () => wire.plugIn(),
      reset: () => emulator.reset(),
      bootLog() {
        wire.toHost(Buffer.concat([random.bytes(24), Buffer.from(BOOT_LOG)]));
        emulator.reset();
      },
      noise() {
        wire.toHost(random.bytes(NOISE_BYTES));
        clock.run((8000 * NOISE_BYTES) / wire.bitrateBps);
      },
      stall: () => wire.stall(),
      trickle: () => wire.trickle(),
    },
  };
}
