import { bluetoothKit, legacyBluetoothKit } from './bluetooth.js';
import { kissKit } from './kiss.js';
import { rnodeKit } from './rnode.js';
import { serialKit } from './serial.js';
import { sikKit } from './sik.js';
import { xbeeKit } from './xbee.js';

/** The devices that the simulator can emulate, by their `type` in a configuration. */
export const KITS = {
  serial: serialKit,
  bluetooth: bluetoothKit,
  legacyBluetooth: legacyBluetoothKit,
  kiss: kissKit,
  sik: sikKit,
  xbee: xbeeKit,
  rnode: rnodeKit,
};

export type DeviceName = keyof typeof KITS;
