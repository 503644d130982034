// What the kinds of radio have in common in a configuration.
import type { TBoolean, TInteger, TNumber, TOptional, TString } from 'typebox';
import type { RadioDriver, Wiring } from '../../../radios/device.js';
import { parseTcpPath } from '../input/addresses.js';
import { depends, May, Must } from '../input/described.js';
import type { Default } from '../input/described.js';
import { Kbps, Name, RadioPolicy, Role, Switch, Text, Whole, Within } from '../input/values.js';
import { Antenna } from './antenna.js';

export const PortPath = Text(
  'a path such as /dev/ttyUSB0, or an address such as tcp://127.0.0.1:8001',
  (text) => (text.includes('://') ? !!parseTcpPath(text) : text.length > 0 && !text.includes('\0')),
);
export const Baud = Whole(50, 100_000_000);

export const AnyRadio = {
  name: May(Name, 'Shown in status and events', depends('its interface, port or path')),
  role: May(
    Role,
    'Whether it carries signalling (`control`), packets (`data`) or [both](radios.md#control-and-data)',
    'both',
  ),
  encrypt: May(
    Switch,
    '`false` only authenticates, for bands where encryption is not allowed',
    true,
  ),
  ...RadioPolicy,
  reservableKbps: May(
    Kbps,
    'The most that flows may reserve of what this node sends on it',
    depends('no limit'),
  ),
  antenna: May(Antenna, 'A directional [antenna](antennas.md) to aim at a neighbour'),
};

/** Every radio has these two keys, but each kind has its own defaults. */
export function Reach(
  bitrateKbps: Default<number>,
  sensitivityDbm: Default<number> = depends('unused: it has no RSSI'),
): Record<'bitrateKbps' | 'sensitivityDbm', TOptional<TNumber>> {
  return {
    bitrateKbps: May(
      Kbps,
      'What the link really carries. Reservations and the first timeouts follow it',
      bitrateKbps,
    ),
    sensitivityDbm: May(
      Within(-170, 0),
      'The weakest signal that carries frames. Flows leave a link [before that](link-cost.md#link-prediction)',
      sensitivityDbm,
    ),
  };
}

export function OnPort(
  baud: Default<number>,
  aboutBaud = "The line's speed",
): { path: TString; baud: TOptional<TInteger>; rtscts: TOptional<TBoolean> } {
  return {
    path: Must(PortPath, 'Its [serial port](radios.md#devices-on-a-serial-port)'),
    baud: May(Baud, aboutBaud, baud),
    rtscts: May(Switch, 'Hardware flow control', false),
  };
}

/** A kind of radio whose device is on a byte port. */
export interface PortDriver<Config> {
  readonly defaultBaud: number;
  /** Fills in the defaults. The driver opens the port when it is listened to. */
  create(config: Config, wiring: Wiring): RadioDriver;
}
