// The configuration. Each value's `expected` finishes the sentence "it must be …" in an error.
import { Array as List, Object as Section, Union } from 'typebox';
import type { Static } from 'typebox';
import { MAX_GROUPS } from '../../../codecs/ip/lan-frames.js';
import { isGroupAddress } from '../../../codecs/ip/packet.js';
import { MAX_PAYLOAD_BYTES } from '../../../codecs/mesh/fields.js';
import { MAX_PREFIXES } from '../../../codecs/mesh/messages.js';
import { DEFAULT_SETTINGS as RELAY_DEFAULTS } from '../../fleet/relay/budget.js';
import { DEFAULT_STATE_INTERVAL_MS } from '../../fleet/reporter.js';
import { Baud } from '../drivers/common.js';
import { Position } from '../drivers/position.js';
import { Radio } from '../drivers/radios.js';
import { isBrokerUrl, parsePrefix } from '../input/addresses.js';
import { depends, May, Must } from '../input/described.js';
import {
  Bounds,
  Cluster,
  FilePath,
  InterfaceName,
  Kbps,
  LocalEnd,
  Name,
  NETWORK_EXPECTED,
  NETWORK_PATTERN,
  NodeId,
  OneOf,
  Port,
  PortRange,
  Profile,
  Switch,
  Text,
  TreatmentKeys,
  Tuning,
  Whole,
  Within,
} from '../input/values.js';

export const KEY_PATTERN = /^[0-9a-fA-F]{64}$/;
export const MAX_RADIOS = 16;
/** With our headers, such a packet still fits one frame on a 1500-byte link. */
export const DEFAULT_MTU_BYTES = 1400;
export const DEFAULT_INTERFACE = 'forehop0';
/** What flight controllers' telemetry ports are set to. */
export const DEFAULT_UART_BAUD = 57_600;
const MAX_RULES = 256;
const MAX_LANS = 16;

const Key = Text('64 hex digits; "forehop keygen" makes a key', KEY_PATTERN);
const Cidr = Text('a prefix such as 192.168.4.0/24', (text) => !!parsePrefix(text));
const OwnAddress = Text(
  'an address with its prefix length, such as 10.77.0.5/24',
  (text) => text.includes('/') && !!parsePrefix(text),
);
const addressIn = (text: string): Uint8Array | undefined =>
  text.includes('/') ? undefined : parsePrefix(text)?.address;
const HostAddress = Text('the address of one host, such as 192.0.2.1', (text) => {
  const address = addressIn(text);
  return !!address && !isGroupAddress(address) && address.some(Boolean);
});
const GroupAddress = Text('a multicast address with no port, such as 239.2.3.1', (text) => {
  const address = addressIn(text);
  return !!address && isGroupAddress(address) && address.some((byte) => byte < 0xff);
});
const BrokerUrl = Text(
  'a URL such as mqtt://127.0.0.1:1883 (or mqtts, ws, wss), with any % / # ? in a password written as %25 %2F %23 %3F',
  isBrokerUrl,
);

const Match = {
  to: May(Cidr, 'Matches the destination address', depends('any')),
  protocol: May(OneOf('tcp', 'udp'), 'Matches the protocol', depends('any')),
  dscp: May(Whole(0, 63), 'Matches the DSCP', depends('any')),
};
const ABOUT_RATE = 'The rate to reserve to each destination node, counting whole IP packets';
const Rule = Section({
  ...Match,
  port: May(
    PortRange,
    'Matches the destination port, or a range such as `14550-14559`',
    depends('any'),
  ),
  sourcePort: May(PortRange, 'Matches the source port, or a range', depends('any')),
  ...TreatmentKeys,
  rateKbps: May(Kbps, ABOUT_RATE, depends('best effort')),
  ...Bounds,
});
const Reservation = Section({
  ...Match,
  port: May(Port, 'Matches the destination port', depends('any')),
  rateKbps: Must(Kbps, ABOUT_RATE),
  ...Bounds,
});

const Gateway = Section({
  prefix: Must(
    Cidr,
    'The network. It is announced while the host has a route to it outside the mesh',
  ),
  probe: May(HostAddress, 'It is announced only while this host answers a ping'),
  always: May(Switch, 'Announce it even while the host has no route to it', false),
});
const Lan = Section({
  interface: Must(InterfaceName, 'A wired or Wi-Fi interface, or a bridge'),
  groups: Must(
    List(GroupAddress, { minItems: 1, maxItems: MAX_GROUPS }),
    'The groups to carry, in both directions',
  ),
});

const Ip = Section({
  address: Must(
    List(OwnAddress, { minItems: 1, maxItems: 8 }),
    "IPv4 or IPv6. The host part is the node's id: node 26 is `10.77.0.26/16` or `fd77::1a/64`",
  ),
  interface: May(InterfaceName, 'What to call the interface', DEFAULT_INTERFACE),
  mtuBytes: May(
    Whole(1280, MAX_PAYLOAD_BYTES),
    'The longest packet. At the default, one fits one frame of a 1500-byte link',
    DEFAULT_MTU_BYTES,
  ),
  prefixes: May(
    List(Union([Cidr, Gateway]), { maxItems: MAX_PREFIXES }),
    'The networks behind this node, to which it is a [gateway](networks.md#gateways)',
  ),
  acceptPrefixes: May(Switch, 'Route to the networks behind other nodes', true),
  lan: May(
    List(Lan, { maxItems: MAX_LANS }),
    'The [LANs](networks.md#multicast-between-lans) whose multicast crosses the mesh. It needs `CAP_NET_RAW`',
  ),
  dns: May(Switch, "Answer [DNS](names.md#dns) for `NAME.mesh` on the node's own addresses", false),
  rules: May(
    List(Rule, { maxItems: MAX_RULES }),
    'How to [treat](priorities.md) and what to [reserve](reserving.md) for each kind of traffic. A packet takes the first rule whose given keys all match',
  ),
  reserve: May(
    List(Reservation, { maxItems: MAX_RULES }),
    'Rules that only reserve, as release 0.1.0 wrote them. They are tried after `rules`',
  ),
});

const SerialBaud = May(Baud, "A serial port's speed", DEFAULT_UART_BAUD);
const Forward = Section({
  listen: Must(
    LocalEnd,
    'Where programs send, or a [serial port](traffic.md#serial-ports). A bare port is on loopback',
  ),
  baud: SerialBaud,
  node: Must(NodeId, 'The node at the far end'),
  port: Must(Port, 'A port that the far end exposes'),
  ...TreatmentKeys,
  rateKbps: May(Kbps, 'The rate to [reserve](reserving.md)', depends('best effort')),
  ...Bounds,
});
const Expose = Section({
  port: Must(Port, 'The port that other nodes name in `forward`'),
  to: May(
    LocalEnd,
    'Where its datagrams go, which may be a [serial port](traffic.md#serial-ports). A bare port is on loopback',
    depends('`port` on loopback'),
  ),
  baud: SerialBaud,
});
const Mqtt = Section({
  url: Must(
    BrokerUrl,
    "`mqtt` (port 1883), `mqtts` (8883), `ws` (80) or `wss` (443). A WebSocket's path goes here too",
  ),
  protocolVersion: May(
    OneOf('3.1.1', '5'),
    'In `5`, a broker also says when it refuses a message',
    '3.1.1',
  ),
  username: May(
    Text('a user name', (text) => /^\P{Cc}{1,1024}$/u.test(text)),
    'The account at the broker',
  ),
  passwordFile: May(FilePath, 'Holds the password. White space around it is ignored'),
  passwordEnv: May(
    Text('the name of an environment variable, such as MQTT_PASSWORD', /^[a-zA-Z_]\w*$/),
    'Holds the password, in place of `passwordFile`',
  ),
  caFile: May(FilePath, 'The certificates to trust, in PEM', depends("Node's authorities")),
  certFile: May(FilePath, 'A client certificate, in PEM'),
  keyFile: May(FilePath, 'The private key of `certFile`, in PEM, with no passphrase'),
  alpn: May(
    Text('a protocol name such as x-amzn-mqtt-ca', /^[!-~]{1,255}$/),
    'The protocol to name in the TLS handshake, as [AWS IoT](mqtt.md#aws-iot) needs on port 443',
  ),
  stateIntervalMs: May(
    Whole(100, 3_600_000),
    'How often the state is sent. It is also sent within 0.5 s of an event',
    DEFAULT_STATE_INTERVAL_MS,
  ),
});
const Relay = Section({
  enabled: May(
    Switch,
    'With `false`, the node neither reports across the mesh nor publishes for others',
    true,
  ),
  intervalMs: May(
    Whole(100, 86_400_000),
    'How often it reports, where the budget allows. An uplink announces itself as often, within 1 to 10 s',
    RELAY_DEFAULTS.intervalMs,
  ),
  airtimeShare: May(
    Within(0.001, 0.5),
    'The [budget](relayed-reports.md#budget). Give every node the same',
    RELAY_DEFAULTS.airtimeShare,
  ),
});

const AS_ITS_KEYS = depends("its keys' defaults");

export const ConfigSchema = Section({
  id: Must(NodeId, 'Unique in the mesh'),
  name: May(Name, 'What people, commands and DNS [call the node](names.md)'),
  network: May(
    Text(NETWORK_EXPECTED, NETWORK_PATTERN),
    'Names the mesh in MQTT topics. Only the key keeps meshes apart',
    'default',
  ),
  key: May(
    Key,
    'The same on every node. A node needs this, `keyFile`, `identityFile` or `insecure`',
  ),
  keyFile: May(FilePath, 'Holds the key, in place of `key`'),
  identityFile: May(FilePath, "The node's [identity in a fleet](fleet.md), in place of `key`"),
  stateDir: May(
    FilePath,
    "Where a node with an identity keeps its fleet's orders. It is written only when one comes",
    depends(
      '`/var/lib/forehop` under systemd or for an identity in `/etc`, else the folder of `identityFile`',
    ),
  ),
  acceptKeys: May(
    List(Key, { maxItems: 4 }),
    'More keys to accept, while [changing the key](service.md#changing-the-key)',
  ),
  insecure: May(Switch, 'Run without a key. Anyone in reach can then join, read and forge', false),
  profile: May(
    Profile,
    '[How paths are found and repaired](../internals/profiles.md), the same on every node',
    'auto',
  ),
  radios: Must(
    List(Radio, { minItems: 1, maxItems: MAX_RADIOS }),
    'The [radios](radios.md), each with its `type`',
  ),
  position: May(Position, 'Where the node learns its [position](position.md), by `type`'),
  ip: May(Ip, 'An [IP interface](traffic.md#ip) to the mesh. It needs root or `CAP_NET_ADMIN`'),
  forward: May(
    List(Forward, { maxItems: MAX_RULES }),
    'Local [UDP ports](traffic.md#udp-ports-without-root) that lead to other nodes',
  ),
  expose: May(List(Expose, { maxItems: MAX_RULES }), 'Local UDP ports that other nodes may reach'),
  socket: May(
    FilePath,
    'The [local socket](api.md#the-local-socket). One that you name must work; the agent runs on without the default one',
    depends('`<network>-<id>.sock` in `/run/forehop` for root, else in `/tmp/forehop-<uid>`'),
  ),
  mqtt: May(Mqtt, 'A [broker](mqtt.md) to report to'),
  relay: May(
    Relay,
    'How nodes that reach no broker [report through others](relayed-reports.md)',
    AS_ITS_KEYS,
  ),
  requests: May(Switch, 'Obey [requests](mqtt.md#requests) that come from the broker', false),
  signedRequests: May(
    Switch,
    "Refuse the requests that change the node, so that only the fleet's [signed orders](fleet.md#draining-a-node) can",
    false,
  ),
  drained: May(Switch, "Relay no flows, but go on sending and receiving the node's own", false),
  holdMs: May(
    Whole(0, 600_000),
    'How long a packet waits for a path. Slow radios add to it; Wi-Fi adds 0.8 s',
    depends('3000, or 30000 with `aodv`'),
  ),
  cluster: May(Cluster, 'How cluster heads are elected', AS_ITS_KEYS),
  tuning: May(Tuning, "The papers' own parameters", AS_ITS_KEYS),
  logLevel: May(OneOf('error', 'warn', 'info', 'debug'), 'How much to log', 'info'),
});

export type Config = Static<typeof ConfigSchema>;
/** What a program may write: a bare port in place of an address, or one item in place of a list. */
export type ConfigInput = Lenient<Config>;

type Lenient<T, Key = never> = T extends (infer Item)[]
  ? readonly Lenient<Item>[] | Lenient<Item>
  : T extends object
    ? { readonly [Name in keyof T]: Lenient<T[Name], Name> }
    : T | (Key extends 'listen' | 'to' | 'port' | 'sourcePort' ? number : never);

export type { RadioConfig } from '../drivers/radios.js';
export type IpConfig = Static<typeof Ip>;
export type MqttConfig = Static<typeof Mqtt>;
export type RuleConfig = Static<typeof Rule>;
export type ForwardConfig = Static<typeof Forward>;
export type ExposeConfig = Static<typeof Expose>;
export type LanConfig = Static<typeof Lan>;
type GatewayConfig = Static<typeof Gateway>;

/** An entry of `ip.prefixes` may be the prefix alone. */
export function spelledOut<Entry extends Partial<GatewayConfig>>(
  entry: string | Entry,
): Entry | GatewayConfig {
  return typeof entry === 'string' ? { prefix: entry } : entry;
}
