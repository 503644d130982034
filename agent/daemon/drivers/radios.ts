// Every kind of radio that a configuration can name.
import { basename } from 'node:path';
import { Union } from 'typebox';
import type { Static } from 'typebox';
import type { RadioDriver } from '../../../radios/device.js';
import { systemClock, systemRandom } from '../../../radios/system.js';
import { bluetooth, BluetoothConfig } from './bluetooth.js';
import { bytePortAt } from './byte-ports.js';
import type { PortDriver } from './common.js';
import { kiss, KissConfig } from './kiss.js';
import { ModuleConfig, openModule } from './module.js';
import { rnode, RnodeConfig } from './rnode.js';
import { serial, SerialConfig } from './serial.js';
import { sik, SikConfig } from './sik.js';
import { openUdp, UdpConfig } from './udp.js';
import { openWifi, WifiConfig } from './wifi.js';
import { xbee, XbeeConfig } from './xbee.js';

export const Radio = Union([
  WifiConfig,
  UdpConfig,
  SerialConfig,
  BluetoothConfig,
  KissConfig,
  SikConfig,
  XbeeConfig,
  RnodeConfig,
  ModuleConfig,
]);
export type RadioConfig = Static<typeof Radio>;
type OnPortConfig = Extract<RadioConfig, { path: string }>;

const ON_PORTS: { [Config in OnPortConfig as Config['type']]: PortDriver<Config> } = {
  serial,
  bluetooth,
  kiss,
  sik,
  xbee,
  rnode,
};

const SYSTEM = { clock: systemClock, random: systemRandom };

/** `isKeyless` says that the mesh runs as `insecure`. */
export async function openRadio(config: RadioConfig, isKeyless = false): Promise<RadioDriver> {
  if (config.type === 'wifi') return openWifi(config);
  if (config.type === 'udp') return openUdp(config, isKeyless);
  if (config.type === 'module') {
    const { module, name = basename(module), path, baud = serial.defaultBaud, rtscts } = config;
    const port = path === undefined ? undefined : await bytePortAt(path, baud, rtscts);
    return openModule(config, { name, port, ...SYSTEM });
  }
  const driver = ON_PORTS[config.type] as PortDriver<OnPortConfig>;
  const { path, name = path.replace(/^\/dev\//, ''), baud = driver.defaultBaud, rtscts } = config;
  const port = await bytePortAt(path, baud, rtscts);
  return driver.create(config, { name, port, ...SYSTEM });
}
