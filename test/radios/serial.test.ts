import { describe } from 'vitest';
import { serialKit } from '../../agent/lab/devices/serial.js';
import { Transceiver } from '../../sim-hal/devices/transceiver.js';
import { conforms } from '../support/conformance.js';

const cableKit = {
  ...serialKit,
  emulator: (bench) => new Transceiver(bench, { sendsStatus: false }),
};

describe('serial, with status frames', () => conforms(serialKit));
describe('serial, without', () => conforms(cableKit));
