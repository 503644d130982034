// The configuration. Each value's `expected` finishes the sentence "it must be …" in an error.
import { Array as List, Object as Section, Optional } from 'typebox';
import type { Static } from 'typebox';
import { MAX_PAYLOAD_BYTES } from '../../../codecs/mesh/fields.js';
import { MAX_PREFIXES } from '../../../codecs/mesh/messages.js';
import { Position } from '../drivers/position.js';
import { Radio } from '../drivers/radios.js';
import { isBrokerUrl, parsePrefix } from './addresses.js';
import {
  Bounds,
  Cluster,
  FilePath,
  InterfaceName,
  isNetworkName,
  Kbps,
  LocalEndpoint,
  Name,
  NETWORK_EXPECTED,
  NodeId,
  OneOf,
  Port,
  Profile,
  Switch,
  Text,
  Tuning,
  Whole,
  Within,
} from './values.js';

export const KEY_PATTERN = /^[0-9a-f]{64}$/i;
export const MAX_RADIOS = 16;
const MAX_RULES = 256;

const Key = Text('64 hex digits; "forehop keygen" makes a key', (text) => KEY_PATTERN.test(text));
const Cidr = Text('a prefix such as 192.168.4.0/24', (text) => !!parsePrefix(text));
const OwnAddress = Text(
  'an address with its prefix length, such as 10.77.0.5/24',
  (text) => text.includes('/') && !!parsePrefix(text),
);
const BrokerUrl = Text(
  'a URL such as mqtt://127.0.0.1:1883 (or mqtts, ws, wss), with any % / # ? in a password written as %25 %2F %23 %3F',
  isBrokerUrl,
);

const Rule = Section({
  to: Optional(Cidr),
  protocol: Optional(OneOf('tcp', 'udp')),
  port: Optional(Port),
  dscp: Optional(Whole(0, 63)),
  rateKbps: Kbps,
  ...Bounds,
});

const Ip = Section({
  address: List(OwnAddress, { minItems: 1, maxItems: 8 }),
  interface: Optional(InterfaceName),
  mtuBytes: Optional(Whole(1280, MAX_PAYLOAD_BYTES)),
  prefixes: Optional(List(Cidr, { maxItems: MAX_PREFIXES })),
  acceptPrefixes: Optional(Switch),
  reserve: Optional(List(Rule, { maxItems: MAX_RULES })),
});

const Forward = Section({
  listen: LocalEndpoint,
  node: NodeId,
  port: Port,
  rateKbps: Optional(Kbps),
  ...Bounds,
});
const Expose = Section({ port: Port, to: Optional(LocalEndpoint) });
const Mqtt = Section({
  url: BrokerUrl,
  protocolVersion: Optional(OneOf('3.1.1', '5')),
  username: Optional(Text('a user name', (text) => /^\P{Cc}{1,1024}$/u.test(text))),
  passwordFile: Optional(FilePath),
  passwordEnv: Optional(
    Text('the name of an environment variable, such as MQTT_PASSWORD', (text) =>
      /^[a-z_]\w*$/i.test(text),
    ),
  ),
  caFile: Optional(FilePath),
  certFile: Optional(FilePath),
  keyFile: Optional(FilePath),
  stateIntervalMs: Optional(Whole(100, 3_600_000)),
});
const Relay = Section({
  enabled: Optional(Switch),
  intervalMs: Optional(Whole(100, 86_400_000)),
  airtimeShare: Optional(Within(0.001, 0.5)),
});

export const ConfigSchema = Section({
  id: NodeId,
  name: Optional(Name),
  network: Optional(Text(NETWORK_EXPECTED, isNetworkName)),
  key: Optional(Key),
  keyFile: Optional(FilePath),
  acceptKeys: Optional(List(Key, { maxItems: 4 })),
  insecure: Optional(Switch),
  profile: Optional(Profile),
  radios: List(Radio, { minItems: 1, maxItems: MAX_RADIOS }),
  position: Optional(Position),
  ip: Optional(Ip),
  forward: Optional(List(Forward, { maxItems: MAX_RULES })),
  expose: Optional(List(Expose, { maxItems: MAX_RULES })),
  socket: Optional(FilePath),
  mqtt: Optional(Mqtt),
  relay: Optional(Relay),
  requests: Optional(Switch),
  holdMs: Optional(Whole(0, 600_000)),
  cluster: Optional(Cluster),
  tuning: Optional(Tuning),
  logLevel: Optional(OneOf('error', 'warn', 'info', 'debug')),
});

export type Config = Static<typeof ConfigSchema>;
/** What a program may write: a bare port in place of an address, or one item in place of a list. */
export type ConfigInput = Lenient<Config>;

type Lenient<T, Key = never> = T extends (infer Item)[]
  ? readonly Lenient<Item>[] | Lenient<Item>
  : T extends object
    ? { readonly [Name in keyof T]: Lenient<T[Name], Name> }
    : T | (Key extends 'listen' | 'to' ? number : never);

export type { RadioConfig } from '../drivers/radios.js';
export type IpConfig = Static<typeof Ip>;
export type MqttConfig = Static<typeof Mqtt>;
export type RuleConfig = Static<typeof Rule>;
export type ForwardConfig = Static<typeof Forward>;
export type ExposeConfig = Static<typeof Expose>;
