import { Object as Section, Optional, Unsafe } from 'typebox';
import type { Static } from 'typebox';
import type { ApiMode } from '../../../codecs/xbee-framing.js';
import { XbeeRadio } from '../../../radios/xbee/xbee-radio.js';
import { OneOf, Whole } from '../config/values.js';
import { AnyRadio, OnPort } from './common.js';
import type { PortDriver } from './common.js';

export const XbeeConfig = Section({
  type: OneOf('xbee'),
  ...OnPort,
  apiMode: Optional(Unsafe<ApiMode>(Whole(1, 2))),
  mtuBytes: Optional(Whole(24, 256)),
  ...AnyRadio,
});

export const xbee: PortDriver<Static<typeof XbeeConfig>> = {
  defaultBaud: 9600,
  create({ apiMode, mtuBytes, bitrateKbps, sensitivityDbm }, wiring) {
    const bitrateBps = bitrateKbps && 1000 * bitrateKbps;
    return new XbeeRadio(wiring, { apiMode, mtuBytes, bitrateBps, sensitivityDbm });
  },
};
