// Kinds of value in users' files. Each `expected` finishes the sentence "it must be …" in an error.
import { isIP } from 'node:net';
import * as Type from 'typebox';
import type { TInteger, TNumber, TString, TUnsafe } from 'typebox';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import { PROFILES } from '../../protocol/profiles.js';
import type { ProfileName } from '../../protocol/profiles.js';
import { MAX_DELAY_MS, MAX_RATE_KBPS } from '../../protocol/traffic/own-flows.js';
import { parseEndpoint } from './addresses.js';

export function Within(minimum: number, maximum: number): TNumber {
  return Type.Number({ minimum, maximum, expected: `a number from ${minimum} to ${maximum}` });
}

export function Whole(minimum: number, maximum: number): TInteger {
  return Type.Integer({
    minimum,
    maximum,
    expected: `a whole number from ${minimum} to ${maximum}`,
  });
}

export function Text(expected: string, isValid: (text: string) => boolean): TString {
  return Type.Refine(
    Type.String({ expected }),
    (text) => typeof text === 'string' && isValid(text),
  );
}

export function OneOf<const Name extends string>(...names: Name[]): TUnsafe<Name> {
  return Type.Unsafe<Name>({
    type: 'string',
    enum: names,
    expected: `one of: ${names.join(', ')}`,
  });
}

export const Switch = Type.Boolean({ expected: 'true or false' });
export const NodeId = Whole(1, MAX_NODE_ID);
export const Kbps = Type.Number({
  minimum: 0.01,
  maximum: MAX_RATE_KBPS,
  expected: `a number of kbit/s from 0.01 to ${MAX_RATE_KBPS}`,
});
export const Name = Text(
  'text of 1 to 64 characters',
  (text) => text.length >= 1 && text.length <= 64,
);
export const NETWORK_EXPECTED = '1 to 64 letters, digits, "_", "-" or "."';
export const isNetworkName = (text: string): boolean => /^[\w.-]{1,64}$/.test(text);
export const FilePath = Text('a path', (text) => text.length > 0 && !text.includes('\0'));
export const Port = Whole(1, 0xffff);
export const InterfaceName = Text('the name of an interface, such as wlan0', (text) =>
  /^\w[\w.-]{0,14}$/.test(text),
);
export const LocalEndpoint = Text(
  'a port, or an address and port such as 127.0.0.1:7001 or "[::1]:7001"',
  (text) => isIP(parseEndpoint(text, '::')?.host ?? '') !== 0,
);
export const Peer = Text('a host and port such as 192.0.2.7:7001', (text) => !!parseEndpoint(text));
export const Profile = OneOf(...(Object.keys(PROFILES) as ProfileName[]));
export const Role = OneOf('both', 'control', 'data');

/** These three are the same in a node's configuration and in a scenario. */
export const Cluster = Type.Object({
  weight: Type.Optional(Whole(0, 0xffff)),
  hysteresis: Type.Optional(Whole(0, 0xffff)),
  maxAdjacentHeads: Type.Optional(Whole(0, MAX_NEIGHBORS)),
});
export const Tuning = Type.Object({
  searchFanout: Type.Optional(Whole(0, MAX_NEIGHBORS)),
  rerouteBy: Type.Optional(OneOf('relay', 'source', 'both')),
  waves: Type.Optional(Switch),
});
export const Bounds = {
  minRateKbps: Type.Optional(Kbps),
  maxDelayMs: Type.Optional(Whole(1, MAX_DELAY_MS)),
  maxLoss: Type.Optional(Within(0, 1)),
  splits: Type.Optional(Switch),
};
