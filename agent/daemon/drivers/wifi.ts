import { Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import type { RadioDriver } from '../../../radios/device.js';
import { WifiRadio } from '../../../radios/wifi/wifi-radio.js';
import { InterfaceName, OneOf, Port } from '../config/values.js';
import { AnyRadio } from './common.js';

const DEFAULTS = { port: 6474, bitrateKbps: 20_000 };

export const WifiConfig = Section({
  type: OneOf('wifi'),
  interface: InterfaceName,
  port: Optional(Port),
  ...AnyRadio,
});

export function openWifi(config: Static<typeof WifiConfig>): Promise<RadioDriver> {
  const { name = config.interface, port, bitrateKbps } = { ...DEFAULTS, ...config };
  return WifiRadio.open({
    name,
    interface: config.interface,
    port,
    bitrateBps: 1000 * bitrateKbps,
  });
}
