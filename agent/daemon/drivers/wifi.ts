import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import type { RadioDriver } from '../../../radios/device.js';
import { WifiRadio } from '../../../radios/wifi/wifi-radio.js';
import { InterfaceName, OneOf, Port } from '../config/values.js';
import { AnyRadio } from './common.js';

const DEFAULT_PORT = 6474;

export const WifiConfig = Section({
  type: OneOf('wifi'),
  interface: InterfaceName,
  port: Optional(Port),
  ...AnyRadio,
});

export function openWifi(config: Static<typeof WifiConfig>): Promise<RadioDriver> {
  const { name = config.interface, port = DEFAULT_PORT, bitrateKbps, sensitivityDbm } = config;
  const bitrateBps = bitrateKbps && 1000 * bitrateKbps;
  return WifiRadio.open({ name, interface: config.interface, port, bitrateBps, sensitivityDbm });
}
