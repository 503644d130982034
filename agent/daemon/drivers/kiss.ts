import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { isCallsign } from '../../../codecs/ax25.js';
import { TNC_TICK_MS, USUAL_TNC_PARAMETERS } from '../../../codecs/kiss.js';
import { KissRadio, MAX_KISS_PAYLOAD_BYTES } from '../../../radios/kiss/kiss-radio.js';
import { parseTcpPath } from '../config/addresses.js';
import { OneOf, Switch, Text, Whole } from '../config/values.js';
import { AnyRadio, OnPort } from './common.js';
import type { PortDriver } from './common.js';

const DEFAULTS = { bitrate: 1200, mtuBytes: 256, tncPort: 0 };

const TncTime = Whole(0, 255 * TNC_TICK_MS);

export const KissConfig = Section({
  type: OneOf('kiss'),
  ...OnPort,
  callsign: Text(
    'up to 6 letters and digits, and an optional SSID up to 15, such as N0CALL-7',
    isCallsign,
  ),
  bitrate: Optional(Whole(50, 100_000_000)),
  mtuBytes: Optional(Whole(24, MAX_KISS_PAYLOAD_BYTES)),
  tncPort: Optional(Whole(0, 15)),
  txDelayMs: Optional(TncTime),
  persistence: Optional(Whole(0, 255)),
  slotTimeMs: Optional(TncTime),
  txTailMs: Optional(TncTime),
  fullDuplex: Optional(Switch),
  silenceMs: Optional(Whole(1000, 86_400_000)),
  ...AnyRadio,
});

export const kiss: PortDriver<Static<typeof KissConfig>> = {
  defaultBaud: 9600,
  create(config, wiring) {
    const { bitrate, bitrateKbps, mtuBytes, tncPort, silenceMs } = { ...DEFAULTS, ...config };
    const hasLine = config.baud !== undefined || !parseTcpPath(config.path);
    return new KissRadio(wiring, {
      callsign: config.callsign.toUpperCase(),
      tncPort,
      mtuBytes,
      silenceMs,
      airBitrateBps: bitrateKbps ? 1000 * bitrateKbps : bitrate,
      lineBitrateBps: hasLine ? wiring.port.bitrateBps : Infinity,
      parameters: Object.fromEntries(
        Object.entries(config).filter(([key]) => key in USUAL_TNC_PARAMETERS),
      ),
    });
  },
};
