import { Array as List, Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import type { RadioDriver } from '../../../radios/device.js';
import { UdpRadio } from '../../../radios/udp/udp-radio.js';
import { checked, parseEndpoint } from '../config/addresses.js';
import { LocalEndpoint, OneOf, Peer, Whole } from '../config/values.js';
import { AnyRadio } from './common.js';

/** This size crosses every IPv6 path, and in practice every IPv4 one, without IP fragments. */
const DEFAULTS = { mtuBytes: 1232, bitrateKbps: 100_000 };

export const UdpConfig = Section({
  type: OneOf('udp'),
  listen: LocalEndpoint,
  peers: List(Peer, { minItems: 1, maxItems: MAX_NEIGHBORS }),
  mtuBytes: Optional(Whole(64, 4200)),
  ...AnyRadio,
});

export function openUdp(config: Static<typeof UdpConfig>): Promise<RadioDriver> {
  const peers = config.peers.map((peer) => checked(parseEndpoint(peer)));
  const anyHost = peers.some(({ host }) => host.includes(':')) ? '::' : '0.0.0.0';
  const listen = checked(parseEndpoint(config.listen, anyHost));
  const { name = `udp${listen.port}`, mtuBytes, bitrateKbps } = { ...DEFAULTS, ...config };
  return UdpRadio.open({ name, listen, peers, mtuBytes, bitrateBps: 1000 * bitrateKbps });
}
