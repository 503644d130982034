import { bluetoothKit, legacyBluetoothKit } from './bluetooth.js';
import { kissKit } from './kiss.js';
import { serialKit } from './serial.js';

/** The devices that the simulator can emulate, by their `type` in a configuration. */
export const KITS = {
  serial: serialKit,
  bluetooth: bluetoothKit,
  legacyBluetooth: legacyBluetoothKit,
  kiss: kissKit,
};

export type DeviceName = keyof typeof KITS;
