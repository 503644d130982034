import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { BluetoothRadio } from '../../../radios/bluetooth/bluetooth-radio.js';
import { EXTENDED_MTU_BYTES, LEGACY_MTU_BYTES } from '../../../radios/bluetooth/traits.js';
import { OneOf, Whole } from '../config/values.js';
import { AnyRadio, OnPort } from './common.js';
import type { PortDriver } from './common.js';

export const BluetoothConfig = Section({
  type: OneOf('bluetooth'),
  ...OnPort,
  advertising: Optional(OneOf('auto', 'legacy')),
  copies: Optional(Whole(1, 8)),
  txPowerDbm: Optional(Whole(-40, 20)),
  mtuBytes: Optional(Whole(LEGACY_MTU_BYTES, EXTENDED_MTU_BYTES)),
  ...AnyRadio,
});

export const bluetooth: PortDriver<Static<typeof BluetoothConfig>> = {
  defaultBaud: 1_000_000,
  create: (config, wiring) =>
    new BluetoothRadio(wiring, {
      advertising: config.advertising ?? 'auto',
      // A scanner misses one copy whenever it changes channel or sends one of its own.
      copies: config.copies ?? 2,
      txPowerDbm: config.txPowerDbm ?? 10,
      mtuBytes: config.mtuBytes ?? EXTENDED_MTU_BYTES,
      sensitivityDbm: config.sensitivityDbm ?? -90,
      bitrateBps: config.bitrateKbps && 1000 * config.bitrateKbps,
    }),
};
