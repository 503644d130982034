import { bluetooth } from '../../agent/daemon/drivers/bluetooth.js';
import { bluetoothKit, legacyBluetoothKit } from '../../agent/lab/devices/bluetooth.js';
import { BluetoothController } from '../../sim-hal/devices/bluetooth.js';

export const MODES = [
  ['extended', bluetoothKit],
  ['legacy', legacyBluetoothKit],
];

export const kitWith = (firmware, settings = {}) => ({
  ...bluetoothKit,
  driver: (wiring) => bluetooth.create(settings, wiring),
  emulator: (bench) => new BluetoothController(bench, firmware),
});
