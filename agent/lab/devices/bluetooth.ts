import { PRESETS } from '../../../sim-hal/channel-model.js';
import { BluetoothController } from '../../../sim-hal/devices/bluetooth.js';
import type { ControllerOptions } from '../../../sim-hal/devices/bluetooth.js';
import { bluetooth } from '../../daemon/drivers/bluetooth.js';
import { builtInKit } from './kit.js';
import type { BuiltInKit } from './kit.js';

function kitWith(options: ControllerOptions): BuiltInKit {
  return builtInKit(bluetooth, {
    // The emulator keeps the advertising interval itself, and its packets hold their own address.
    channel: { ...PRESETS.ble, name: 'bluetooth', mtuBytes: 260, overheadBytes: 8, frameGapMs: 0 },
    settings: (_id, { sensitivityDbm }) => ({ type: 'bluetooth' as const, sensitivityDbm }),
    emulator: (bench) => new BluetoothController(bench, options),
  });
}

export const bluetoothKit = kitWith({});
/** Bluetooth 5.0 without extended advertising, as on a Raspberry Pi. */
export const legacyBluetoothKit = kitWith({ isLegacyOnly: true });
