import type { RadioDriver, Wiring } from '../../../radios/device.js';
import type { ChannelModel } from '../../../sim-hal/channel-model.js';
import type { Emulator, RadioBench } from '../../../sim-hal/devices/emulator.js';
import { Wire } from '../../../sim-hal/devices/wire.js';
import type { PortDriver } from '../../daemon/drivers/common.js';

/** A driver, and what it needs to run without hardware. */
export interface DeviceKit {
  readonly baud: number;
  /** The air that such devices share, where it differs from the `ideal` preset. */
  readonly channel: Partial<ChannelModel>;
  /** `model` is the channel as it is, since a scenario may have changed it. */
  driver(wiring: Wiring, id: number, model: ChannelModel): RadioDriver;
  emulator(bench: RadioBench, model: ChannelModel): Emulator;
}

/** One of our own, which can also say how a real agent is configured for the emulated device. */
export interface BuiltInKit extends DeviceKit {
  /** An entry of `radios`, but for its path. */
  settings(id: number, model: ChannelModel): { readonly type: string };
}

export function builtInKit<Config extends { readonly type: string; readonly path: string }>(
  driver: PortDriver<Config>,
  parts: Pick<DeviceKit, 'channel' | 'emulator'> & {
    readonly baud?: number;
    settings(id: number, model: ChannelModel): Omit<Config, 'path'>;
  },
): BuiltInKit {
  return {
    baud: driver.defaultBaud,
    ...parts,
    driver: (wiring, id, model) =>
      driver.create({ ...parts.settings(id, model), path: wiring.port.name } as Config, wiring),
  };
}

/** Powers an emulated device up, at the end of a wire that a driver can open. */
export function wireUp(
  kit: DeviceKit,
  bench: Omit<RadioBench, 'toHost'>,
  model: ChannelModel,
): { wire: Wire; emulator: Emulator } {
  const wire = new Wire(bench.clock, kit.baud);
  const emulator = kit.emulator({ ...bench, toHost: (bytes) => wire.toHost(bytes) }, model);
  wire.connect(emulator);
  return { wire, emulator };
}
