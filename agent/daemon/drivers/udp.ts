import { Array as List, Object as Section } from 'typebox';
import type { Static } from 'typebox';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import type { RadioDriver } from '../../../radios/device.js';
import { UdpRadio } from '../../../radios/udp/udp-radio.js';
import { checked, parseEndpoint } from '../input/addresses.js';
import { May, Must } from '../input/described.js';
import { LocalEndpoint, OneOf, Peer, Whole } from '../input/values.js';
import { AnyRadio, Reach } from './common.js';

/** This fills an IPv6 packet of 1,500 bytes. Where a path carries less, the link finds its limit by probing. */
const DEFAULTS = { mtuBytes: 1452, bitrateKbps: 100_000 };

export const UdpConfig = Section({
  type: Must(OneOf('udp'), '[Peers](radios/udp.md) on any IP network'),
  listen: Must(LocalEndpoint, 'A bare port is on all addresses'),
  peers: May(
    List(Peer, { maxItems: MAX_NEIGHBORS }),
    "Whom to call; a node that others call needs none. All of one IP version; write IPv6 as `'[address]:port'`. Names are looked up every 30 s",
  ),
  mtuBytes: May(
    Whole(64, 4200),
    'The longest datagram. A link [uses shorter ones](../internals/links.md#packet-size) where these vanish',
    DEFAULTS.mtuBytes,
  ),
  ...Reach(DEFAULTS.bitrateKbps),
  ...AnyRadio,
});

export function openUdp(
  config: Static<typeof UdpConfig>,
  isKeyless: boolean,
): Promise<RadioDriver> {
  const peers = (config.peers ?? []).map((peer) => checked(parseEndpoint(peer)));
  const anyHost = peers.some(({ host }) => host.includes(':')) ? '::' : '0.0.0.0';
  const listen = checked(parseEndpoint(config.listen, anyHost));
  const { name = `udp${listen.port}`, mtuBytes, bitrateKbps } = { ...DEFAULTS, ...config };
  const isListedOnly = isKeyless && peers.length > 0;
  return UdpRadio.open({
    name,
    listen,
    peers,
    isListedOnly,
    mtuBytes,
    bitrateBps: 1000 * bitrateKbps,
  });
}
