import { describe } from 'vitest';
import { bluetoothKit, legacyBluetoothKit } from '../../agent/lab/devices/bluetooth.js';
import { conforms } from '../support/conformance.js';

describe('bluetooth, extended', () => conforms(bluetoothKit));
describe('bluetooth, legacy', () => conforms(legacyBluetoothKit));
