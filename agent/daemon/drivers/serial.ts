import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { MAX_SERIAL_PAYLOAD_BYTES } from '../../../codecs/serial-framing.js';
import { SerialRadio } from '../../../radios/serial/serial-radio.js';
import { clamp } from '../../protocol/support/numbers.js';
import { OneOf, Whole } from '../config/values.js';
import { AnyRadio, OnPort } from './common.js';
import type { PortDriver } from './common.js';

/** On a slow line, frames are kept short enough that acknowledgements need not wait long. */
const LONGEST_FRAME_S = 0.5;

export const SerialConfig = Section({
  type: OneOf('serial'),
  ...OnPort,
  mtuBytes: Optional(Whole(24, MAX_SERIAL_PAYLOAD_BYTES)),
  ...AnyRadio,
});

export const serial: PortDriver<Static<typeof SerialConfig>> = {
  defaultBaud: 115_200,
  create({ bitrateKbps, mtuBytes, sensitivityDbm }, wiring) {
    const bitrateBps = bitrateKbps ? 1000 * bitrateKbps : wiring.port.bitrateBps;
    const fittingBytes = Math.floor((LONGEST_FRAME_S * bitrateBps) / 8);
    mtuBytes ??= clamp(fittingBytes, 128, MAX_SERIAL_PAYLOAD_BYTES);
    return new SerialRadio(wiring, { mtuBytes, bitrateBps, sensitivityDbm });
  },
};
