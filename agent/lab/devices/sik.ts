import { SikModem } from '../../../sim-hal/devices/sik.js';
import { sik } from '../../daemon/drivers/sik.js';
import { clamp } from '../../protocol/support/numbers.js';
import { builtInKit } from './kit.js';

export const sikKit = builtInKit(sik, {
  channel: {
    name: 'sik',
    rangeM: 2000,
    sensitivityDbm: -106,
    bitrateBps: 64_000,
    mtuBytes: 252,
    overheadBytes: 16,
    shared: false,
  },
  settings: (_id, { bitrateBps, sensitivityDbm }) => ({
    type: 'sik' as const,
    airKbps: clamp(Math.floor(bitrateBps / 1000), 2, 1000),
    sensitivityDbm,
  }),
  emulator: (bench) => new SikModem(bench),
});
