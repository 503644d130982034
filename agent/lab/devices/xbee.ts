import { XbeeModule } from '../../../sim-hal/devices/xbee.js';
import { xbee } from '../../daemon/drivers/xbee.js';
import { builtInKit } from './kit.js';

const BAUD = 115_200;
const AIR_BPS = 250_000;
/** Of the air's rate, what a module sustains. */
const SUSTAINED_SHARE = 0.32;

/** Series 1 modules in API mode 2. The 802.11 MAC stands in for 802.15.4's, with that one's timing. */
export const xbeeKit = builtInKit(xbee, {
  baud: BAUD,
  channel: {
    name: 'xbee',
    rangeM: 300,
    sensitivityDbm: -92,
    bitrateBps: AIR_BPS,
    basicBitrateBps: AIR_BPS,
    mtuBytes: 257,
    overheadBytes: 24,
    preambleMs: 0.192,
    mac: 'dcf',
    slotMs: 0.32,
    sifsMs: 0.192,
    minWindowSlots: 7,
    reportsDelivery: true,
  },
  settings: (_id, { bitrateBps, mtuBytes, sensitivityDbm }) => ({
    type: 'xbee' as const,
    baud: BAUD,
    // On the air each frame has a byte of flags.
    ...(mtuBytes <= 256 && { mtuBytes: mtuBytes - 1 }),
    ...(bitrateBps < AIR_BPS && { bitrateKbps: (SUSTAINED_SHARE * bitrateBps) / 1000 }),
    ...(sensitivityDbm !== -92 && { sensitivityDbm }),
  }),
  emulator: (bench) => new XbeeModule(bench),
});
