import { loraBitrateBps, loraSensitivityDbm } from '../../../codecs/lora.js';
import type { Modulation } from '../../../codecs/lora.js';
import {
  RNODE_PACKET_BYTES,
  RNODE_WINDOW_SLOTS,
  rnodeAirtimeMs,
  rnodeSlotMs,
} from '../../../codecs/rnode.js';
import { PRESETS } from '../../../sim-hal/channel-model.js';
import type { ChannelModel } from '../../../sim-hal/channel-model.js';
import { Rnode } from '../../../sim-hal/devices/rnode.js';
import { rnode } from '../../daemon/drivers/rnode.js';
import { builtInKit } from './kit.js';

/** In the part of the European band that allows the preset's 10% duty cycle. */
const FREQUENCY_HZ = 869_525_000;
const USUAL: Modulation = { bandwidthHz: 125_000, spreadingFactor: 7, codingRate: 5 };
const MODULATIONS = [125_000, 250_000, 500_000].flatMap((bandwidthHz) =>
  [7, 8, 9, 10, 11, 12].map((spreadingFactor) => ({ ...USUAL, bandwidthHz, spreadingFactor })),
);

/** The air of RNodes with these settings. They listen before they send, much as 802.11 does. */
export function rnodeChannel(modulation: Modulation): Partial<ChannelModel> {
  const [bitrateBps, mtuBytes] = [loraBitrateBps(modulation), 1 + RNODE_PACKET_BYTES];
  return {
    ...PRESETS.lora,
    name: 'rnode',
    sensitivityDbm: loraSensitivityDbm(modulation),
    bitrateBps,
    basicBitrateBps: bitrateBps,
    mtuBytes,
    overheadBytes: 0,
    preambleMs: rnodeAirtimeMs(modulation, RNODE_PACKET_BYTES) - (8000 * mtuBytes) / bitrateBps,
    mac: 'dcf',
    sifsMs: 0,
    slotMs: rnodeSlotMs(modulation),
    minWindowSlots: RNODE_WINDOW_SLOTS,
  };
}

function modulationNearest(bitrateBps: number): Modulation {
  const miss = (one: Modulation): number => Math.abs(Math.log(loraBitrateBps(one) / bitrateBps));
  return MODULATIONS.reduce((best, next) => (miss(next) < miss(best) ? next : best));
}

export const rnodeKit = builtInKit(rnode, {
  channel: rnodeChannel(USUAL),
  settings: (_id, { bitrateBps, dutyCycle, sensitivityDbm }) => ({
    type: 'rnode' as const,
    frequencyHz: FREQUENCY_HZ,
    ...modulationNearest(bitrateBps),
    dutyCyclePercent: 100 * dutyCycle,
    sensitivityDbm,
  }),
  emulator: (bench) => new Rnode(bench),
});
