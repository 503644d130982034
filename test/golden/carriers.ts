// The wrappings of our own that a frame gets on its way through a device.
import { decodeAx25Frame, encodeUiFrame } from '../../codecs/ax25.js';
import { decodeAdvertisement, encodeAdvertisement } from '../../codecs/hci/advertisement.js';
import { decodeExtension, encodeExtension } from '../../codecs/mavlink-messages.js';
import { MESSAGE_IDS } from '../../codecs/mavlink.js';
import { encodeSerialFrame, KINDS, SerialFrameReader } from '../../codecs/serial-framing.js';

function readSerial(bytes) {
  let found;
  const frame = (kind, payload) => kind === KINDS.mesh && (found = payload);
  new SerialFrameReader({ frame, noise() {} }).push(bytes);
  return found;
}

export const CARRIERS = {
  'a serial line': { read: readSerial, write: (frame) => encodeSerialFrame(KINDS.mesh, frame) },
  'a Bluetooth advertisement': {
    read: (bytes) => decodeAdvertisement(bytes)?.frame,
    write: (frame) => encodeAdvertisement({ serial: 7, frame }),
  },
  'a MAVLink extension': {
    read: (payload) => decodeExtension({ messageId: MESSAGE_IDS.extension, payload }),
    write: encodeExtension,
  },
  'AX.25': {
    read: (bytes) => decodeAx25Frame(bytes)?.payload,
    write: (frame) => encodeUiFrame('FHOP', 'N0CALL-7', frame),
  },
};
