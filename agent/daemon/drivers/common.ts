// What the kinds of radio have in common in a configuration.
import { Optional } from 'typebox';
import type { RadioDriver, Wiring } from '../../../radios/device.js';
import { parseTcpPath } from '../config/addresses.js';
import { Kbps, Name, Role, Switch, Text, Whole, Within } from '../config/values.js';
import { Antenna } from './antenna.js';

export const PortPath = Text(
  'a path such as /dev/ttyUSB0, or an address such as tcp://127.0.0.1:8001',
  (text) => (text.includes('://') ? !!parseTcpPath(text) : text.length > 0 && !text.includes('\0')),
);
export const Baud = Whole(50, 100_000_000);

export const AnyRadio = {
  name: Optional(Name),
  role: Optional(Role),
  encrypt: Optional(Switch),
  bitrateKbps: Optional(Kbps),
  reservableKbps: Optional(Kbps),
  sensitivityDbm: Optional(Within(-170, 0)),
  antenna: Optional(Antenna),
};

export const OnPort = { path: PortPath, baud: Optional(Baud), rtscts: Optional(Switch) };

/** A kind of radio whose device is on a byte port. */
export interface PortDriver<Config> {
  readonly defaultBaud: number;
  /** Fills in the defaults. The driver opens the port when it is listened to. */
  create(config: Config, wiring: Wiring): RadioDriver;
}
