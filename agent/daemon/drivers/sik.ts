import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { sensitivityDbmAt, sustainedBps, unsplitBytes } from '../../../radios/sik/air.js';
import { SikRadio } from '../../../radios/sik/sik-radio.js';
import { OneOf, Switch, Whole } from '../config/values.js';
import { AnyRadio, OnPort } from './common.js';
import type { PortDriver } from './common.js';

export const SikConfig = Section({
  type: OneOf('sik'),
  ...OnPort,
  airKbps: Optional(Whole(2, 1000)),
  ecc: Optional(Switch),
  mtuBytes: Optional(Whole(24, 217)),
  ...AnyRadio,
});

export const sik: PortDriver<Static<typeof SikConfig>> = {
  defaultBaud: 57_600,
  create({ airKbps = 64, ecc = false, mtuBytes, bitrateKbps, sensitivityDbm }, wiring) {
    const air = { airKbps, ecc };
    const bitrateBps = bitrateKbps ? 1000 * bitrateKbps : sustainedBps(air);
    return new SikRadio(wiring, {
      mtuBytes: mtuBytes ?? unsplitBytes(air),
      bitrateBps: Math.min(bitrateBps, wiring.port.bitrateBps),
      sensitivityDbm: sensitivityDbm ?? sensitivityDbmAt(air),
    });
  },
};
