import { MAX_SERIAL_PAYLOAD_BYTES } from '../../codecs/serial-framing.js';
import type { RadioDriver } from '../../radios/device.js';
import { SerialRadio } from '../../radios/serial/serial-radio.js';
import { UdpRadio } from '../../radios/udp/udp-radio.js';
import { WifiRadio } from '../../radios/wifi/wifi-radio.js';
import { clamp } from '../protocol/support/numbers.js';
import { checked, parseEndpoint } from './config/addresses.js';
import type { RadioConfig } from './config/schema.js';

const WIFI = { port: 6474, bitrateKbps: 20_000 };
/** This size crosses every IPv6 path, and in practice every IPv4 one, without IP fragments. */
const UDP = { mtuBytes: 1232, bitrateKbps: 100_000 };
const DEFAULT_BAUD = 115_200;
/** A start bit and a stop bit go with every byte. */
const BITS_PER_BAUD = 0.8;
/** On a slow line, frames are kept short enough that acknowledgements need not wait long. */
const LONGEST_SERIAL_FRAME_S = 0.5;

type ConfigOf<Type> = Extract<RadioConfig, { type: Type }>;

/** Opens the driver that a radio's configuration names, with the defaults filled in. */
export function openRadio(config: RadioConfig): Promise<RadioDriver> {
  switch (config.type) {
    case 'wifi':
      return openWifi(config);
    case 'udp':
      return openUdp(config);
    case 'serial':
      return openSerial(config);
  }
}

function openWifi(config: ConfigOf<'wifi'>): Promise<RadioDriver> {
  const { name = config.interface, port, bitrateKbps } = { ...WIFI, ...config };
  return WifiRadio.open({
    name,
    interface: config.interface,
    port,
    bitrateBps: 1000 * bitrateKbps,
  });
}

function openUdp(config: ConfigOf<'udp'>): Promise<RadioDriver> {
  const peers = config.peers.map((peer) => checked(parseEndpoint(peer)));
  const anyHost = peers.some(({ host }) => host.includes(':')) ? '::' : '0.0.0.0';
  const listen = checked(parseEndpoint(config.listen, anyHost));
  const { name = `udp${listen.port}`, mtuBytes, bitrateKbps } = { ...UDP, ...config };
  return UdpRadio.open({ name, listen, peers, mtuBytes, bitrateBps: 1000 * bitrateKbps });
}

async function openSerial(config: ConfigOf<'serial'>): Promise<RadioDriver> {
  const { path, name = path.replace(/^\/dev\//, ''), baud = DEFAULT_BAUD, rtscts = false } = config;
  const bitrateBps = config.bitrateKbps ? 1000 * config.bitrateKbps : BITS_PER_BAUD * baud;
  const fittingBytes = Math.floor((LONGEST_SERIAL_FRAME_S * bitrateBps) / 8);
  const mtuBytes = config.mtuBytes ?? clamp(fittingBytes, 128, MAX_SERIAL_PAYLOAD_BYTES);
  const { SerialBytePort } = await import('../../radios/serial/serial-byte-port.js');
  return new SerialRadio(
    { name, mtuBytes, bitrateBps },
    await SerialBytePort.open({ path, baud, rtscts }),
  );
}
