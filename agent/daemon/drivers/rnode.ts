import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { loraBitrateBps } from '../../../codecs/lora.js';
import { MAX_RNODE_FRAME_BYTES, RNODE_PACKET_BYTES } from '../../../codecs/rnode.js';
import { RnodeRadio } from '../../../radios/rnode/rnode-radio.js';
import { clamp } from '../../protocol/support/numbers.js';
import { OneOf, Whole, Within } from '../config/values.js';
import { AnyRadio, OnPort } from './common.js';
import type { PortDriver } from './common.js';

const DEFAULTS = {
  bandwidthHz: 125_000,
  spreadingFactor: 7,
  codingRate: 5,
  txPowerDbm: 10,
  dutyCyclePercent: 100,
};
/** At slow settings, frames are kept short enough that others need not wait long. */
const LONGEST_FRAME_S = 1;

export const RnodeConfig = Section({
  type: OneOf('rnode'),
  ...OnPort,
  // No default, because the law differs by region.
  frequencyHz: Whole(137_000_000, 3_000_000_000),
  bandwidthHz: Optional(Whole(7800, 1_625_000)),
  spreadingFactor: Optional(Whole(5, 12)),
  codingRate: Optional(Whole(5, 8)),
  txPowerDbm: Optional(Whole(0, 37)),
  dutyCyclePercent: Optional(Within(0.1, 100)),
  mtuBytes: Optional(Whole(24, MAX_RNODE_FRAME_BYTES)),
  ...AnyRadio,
});

export const rnode: PortDriver<Static<typeof RnodeConfig>> = {
  defaultBaud: 115_200,
  create({ bitrateKbps, mtuBytes, ...given }, wiring) {
    const settings = { ...DEFAULTS, ...given };
    const fittingBytes = Math.floor((LONGEST_FRAME_S * loraBitrateBps(settings)) / 8);
    mtuBytes ??= clamp(fittingBytes, 64, RNODE_PACKET_BYTES);
    const bitrateBps = bitrateKbps && 1000 * bitrateKbps;
    return new RnodeRadio(wiring, { ...settings, mtuBytes, bitrateBps });
  },
};
