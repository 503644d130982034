import { UI_HEADER_BYTES } from '../../../codecs/ax25.js';
import { USUAL_TNC_PARAMETERS } from '../../../codecs/kiss.js';
import { MAX_KISS_PAYLOAD_BYTES } from '../../../radios/kiss/kiss-radio.js';
import { Tnc, tncChannel, tncParametersOn } from '../../../sim-hal/devices/tnc.js';
import { kiss } from '../../daemon/drivers/kiss.js';
import { builtInKit } from './kit.js';

const RANGE_M = 5000;

export const kissKit = builtInKit(kiss, {
  channel: {
    name: 'kiss',
    rangeM: RANGE_M,
    // A TNC senses a carrier by decoding it, so it defers only to stations that it can hear.
    carrierSenseM: RANGE_M,
    ...tncChannel(1200, USUAL_TNC_PARAMETERS),
  },
  settings: (id, model) => ({
    type: 'kiss' as const,
    callsign: `N${id}`,
    bitrate: Math.round(model.bitrateBps),
    mtuBytes: Math.min(MAX_KISS_PAYLOAD_BYTES, model.mtuBytes - UI_HEADER_BYTES),
    ...tncParametersOn(model),
  }),
  emulator: (bench) => new Tnc(bench),
});
