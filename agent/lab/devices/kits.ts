import { bluetoothKit, legacyBluetoothKit } from './bluetooth.js';
import { serialKit } from './serial.js';

/** The devices that the simulator can emulate, by their `type` in a configuration. */
export const KITS = {
  serial: serialKit,
  bluetooth: bluetoothKit,
  legacyBluetooth: legacyBluetoothKit,
};

export type DeviceName = keyof typeof KITS;
