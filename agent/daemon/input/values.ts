// Kinds of value in users' files. Each `expected` finishes the sentence "it must be …" in an error.
import { isIP } from 'node:net';
import * as Type from 'typebox';
import type { TInteger, TNumber, TString, TUnsafe } from 'typebox';
import { MAX_HOLD_MS, MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import { PRIORITIES } from '../../../codecs/mesh/link-class.js';
import { GDMAC_DEFAULTS } from '../../protocol/routing/clusters/gdmac.js';
import { DEFAULT_FANOUT } from '../../protocol/routing/search/search-origin.js';
import { PROFILES } from '../../protocol/profiles/catalog.js';
import type { ProfileName } from '../../protocol/profiles/catalog.js';
import { MAX_DELAY_MS, MAX_RATE_KBPS } from '../../protocol/traffic/flow-request.js';
import { parseEndpoint, parsePortRange } from './addresses.js';
import { depends, May } from './described.js';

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

/** Editors can check a pattern too, so it has no flags. */
export function Text(expected: string, valid: RegExp | ((text: string) => boolean)): TString {
  if (valid instanceof RegExp) return Type.String({ expected, pattern: valid.source });
  return Type.Refine(Type.String({ expected }), (text) => typeof text === 'string' && valid(text));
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
export const Name = Text('text of 1 to 64 characters', /^[\s\S]{1,64}$/);
export const NETWORK_EXPECTED = '1 to 64 letters, digits, "_", "-" or "."';
export const NETWORK_PATTERN = /^[\w.-]{1,64}$/;
export const FilePath = Text('a path', (text) => text.length > 0 && !text.includes('\0'));
export const Port = Whole(1, 0xffff);
export const PortRange = Text(
  'a port, or a range of ports such as 14550-14559',
  (text) => !!parsePortRange(text),
);
export const InterfaceName = Text('the name of an interface, such as wlan0', /^\w[\w.-]{0,14}$/);
export const LocalEndpoint = Text(
  'a port, or an address and port such as 127.0.0.1:7001 or "[::1]:7001"',
  (text) => isIP(parseEndpoint(text, '::')?.host ?? '') !== 0,
);
export const LocalEnd = Text(
  'a port, an address and port such as 127.0.0.1:7001 or "[::1]:7001", or a serial port such as /dev/ttyACM0',
  (text) =>
    text.startsWith('/') ? !text.includes('\0') : isIP(parseEndpoint(text, '::')?.host ?? '') !== 0,
);
export const Peer = Text('a host and port such as 192.0.2.7:7001', (text) => !!parseEndpoint(text));
export const Profile = OneOf(...(Object.keys(PROFILES) as ProfileName[]));
export const Role = OneOf('both', 'control', 'data');

const Priority = OneOf(...PRIORITIES);

/** These are the same in a node's configuration and in a scenario. */
export const Cluster = Type.Object({
  weight: May(
    Whole(0, 0xffff),
    'The heaviest node around becomes the cluster head, so give a mast a high one. In `cedar` and `acrpn`, up to 255 stands in for the number of neighbours',
    depends('its neighbours (up to 16), plus 4 when still'),
  ),
  hysteresis: May(
    Whole(0, 0xffff),
    "By how much a rival must outweigh a head to take its members (GDMAC's H)",
    GDMAC_DEFAULTS.hysteresis,
  ),
  maxAdjacentHeads: May(
    Whole(0, MAX_NEIGHBORS),
    "How many heavier heads a head tolerates next to it (GDMAC's K)",
    GDMAC_DEFAULTS.maxAdjacentHeads,
  ),
});
export const Tuning = Type.Object({
  searchFanout: May(
    Whole(0, MAX_NEIGHBORS),
    "In [`tdr`](../internals/profiles.md#tdr) and `auto`, how many neighbours each node passes a search to (TDR's M). With 0, searches flood",
    DEFAULT_FANOUT,
  ),
  rerouteBy: May(
    OneOf('relay', 'source', 'both'),
    'In `tdr` and `auto`, who moves a flow off a fading link: `relay` is INIR alone, and `source` is SIRR alone',
    'both',
  ),
  waves: May(
    Switch,
    'In [`cedar`](../internals/profiles.md#cedar), spread the state of stable links through the core',
    true,
  ),
  keepPackets: May(
    Switch,
    'In the baselines `aodv` and `fdcb`, keep packets at a break instead of dropping them, as every other profile does',
    false,
  ),
});
export const Bounds = {
  minRateKbps: May(
    Kbps,
    'A lower rate that will also do. This makes the flow [adaptive](reserving.md#adaptive-flows)',
  ),
  maxDelayMs: May(
    Whole(1, MAX_DELAY_MS),
    'Take no path whose estimated delay, when idle, is longer',
  ),
  maxLoss: May(
    Within(0, 1),
    'With `efdcb` or `fdcb`, take no path whose links lose a larger share of frames before resending. With `acrpn`, the loss that its buffers are sized for. Other profiles ignore it',
  ),
  splits: May(
    Switch,
    'The flow may take up to four paths, and accepts whatever they add up to. Packets can then arrive out of order',
    false,
  ),
};
export const TreatmentKeys = {
  priority: May(
    Priority,
    'Decides [who goes first](priorities.md#priority), and which radios the packets may take',
    'normal',
  ),
  maxAgeMs: May(
    Whole(1, MAX_HOLD_MS),
    'A packet is [dropped rather than delivered](priorities.md#deadlines) later than this',
  ),
  holdMs: May(
    Whole(0, MAX_HOLD_MS),
    'How long a packet [waits for a path](priorities.md#holding-packets)',
    depends("the node's `holdMs`"),
  ),
  copies: May(
    Whole(1, 2),
    'With 2, each packet takes [two separate paths](priorities.md#two-copies)',
    1,
  ),
  requireEncryption: May(
    Switch,
    'Take no hop on a radio that has `encrypt: false`, and none to a node that runs 0.1.0',
    false,
  ),
};
export const RadioPolicy = {
  fallback: May(
    Switch,
    'It carries packets only where [no path does without it](priorities.md#radio-policy)',
    false,
  ),
  minPriority: May(
    Priority,
    'It carries no packet of a lower [priority](priorities.md#radio-policy)',
    'low',
  ),
};
