import { PRESETS } from '../../../sim-hal/channel-model.js';
import { Transceiver } from '../../../sim-hal/devices/transceiver.js';
import { serial } from '../../daemon/drivers/serial.js';
import { builtInKit } from './kit.js';

export const serialKit = builtInKit(serial, {
  channel: { ...PRESETS.directional, name: 'serial', bitrateBps: 1e6, mtuBytes: 1501 },
  settings: (_id, { bitrateBps, mtuBytes }) => ({
    type: 'serial' as const,
    // On the air each frame has a byte for its kind.
    mtuBytes: Math.min(1500, mtuBytes - 1),
    ...(bitrateBps < 92_160 && { bitrateKbps: bitrateBps / 1000 }),
  }),
  emulator: (bench) => new Transceiver(bench),
});
