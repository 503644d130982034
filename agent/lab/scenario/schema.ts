// A scenario as it is written. firmware-docs/reference/scenarios.md describes each key.
import { Array as List, Object as Section, Optional, Partial as AnyOf, Union } from 'typebox';
import type { Static, TSchema } from 'typebox';
import { MAX_PAYLOAD_BYTES } from '../../../codecs/mesh/fields.js';
import { CAUSES } from '../../../codecs/mesh/vocabularies.js';
import { PRESETS } from '../../../sim-hal/channel-model.js';
import type { ChannelModel, PresetName } from '../../../sim-hal/channel-model.js';
import type { GnssError } from '../../../sim-hal/simulated-gnss.js';
import { MAX_RADIOS } from '../../daemon/config/schema.js';
import {
  Bounds,
  Cluster,
  FilePath,
  Kbps,
  NodeId,
  OneOf,
  Profile,
  RadioPolicy,
  Role,
  Switch,
  Text,
  TreatmentKeys,
  Tuning,
  Whole,
  Within,
} from '../../daemon/input/values.js';
import { Antenna } from '../../daemon/drivers/antenna.js';
import { KITS } from '../devices/kits.js';
import type { DeviceName } from '../devices/kits.js';
import {
  LIMITS,
  MAX_NAME_CHARACTERS,
  MAX_PACKETS_PER_S,
  MAX_SEED,
  MIN_PACKET_BYTES,
} from './limits.js';
import { Testbed } from './testbed-schema.js';

const MAX_OBSTACLES = 1000;

/** Names are printed, and a control character could steer the terminal. */
const Name = Text(
  `text of 1 to ${MAX_NAME_CHARACTERS} characters, with no line breaks, escape codes or other control characters`,
  (text) => text.length >= 1 && text.length <= MAX_NAME_CHARACTERS && !/\p{Cc}/u.test(text),
);
const Time = Within(0, LIMITS.durationS);
const Span = Within(0.001, LIMITS.durationS);
const Coordinate = Within(-LIMITS.coordinateM, LIMITS.coordinateM);
const Length = Within(1, LIMITS.coordinateM);
const Speed = Within(0.01, LIMITS.speedMps);
const Chance = Within(0, 1);
const Point = Section({ x: Coordinate, y: Coordinate });
const NodeIds = List(NodeId, { minItems: 1, maxItems: LIMITS.nodes });

const GnssErrorValues = {
  positionM: Within(0, 1000),
  velocityMps: Within(0, 100),
  // The real drivers forget a fix after 3.5 s, so a slower receiver would be of no use.
  fixEveryMs: Whole(0, 3000),
} satisfies Record<keyof GnssError, TSchema>;

const AnyGroup = {
  gnss: Optional(Switch),
  gnssError: Optional(AnyOf(Section(GnssErrorValues))),
  origin: Optional(Point),
};
const Counted = { count: Whole(1, LIMITS.nodes), ...AnyGroup };
const InArea = { widthM: Length, heightM: Length, ...Counted };

const Group = Union([
  Section({ type: OneOf('line'), spacingM: Length, ...Counted }),
  Section({
    type: OneOf('grid'),
    spacingM: Length,
    columns: Optional(Whole(1, LIMITS.nodes)),
    ...Counted,
  }),
  Section({ type: OneOf('random'), ...InArea }),
  Section({
    type: OneOf('listed'),
    positions: List(Point, { minItems: 1, maxItems: LIMITS.nodes }),
    ...AnyGroup,
  }),
  Section({
    type: OneOf('track'),
    points: List(Section({ atS: Time, x: Coordinate, y: Coordinate }), { minItems: 1 }),
    ...AnyGroup,
  }),
  Section({
    type: OneOf('waypoint'),
    minSpeedMps: Optional(Speed),
    maxSpeedMps: Speed,
    pauseS: Optional(Time),
    ...InArea,
  }),
  Section({
    type: OneOf('tdr'),
    speeds: Optional(OneOf('uniform', 'rayleigh')),
    meanSpeedMps: Speed,
    epochS: Optional(Span),
    ...InArea,
  }),
  Section({
    type: OneOf('convoy'),
    spacingM: Length,
    speedMps: Speed,
    route: List(Point, { minItems: 2 }),
    ...Counted,
  }),
  Section({ type: OneOf('ns2'), file: FilePath, ...AnyGroup }),
  Section({ type: OneOf('gpx'), file: FilePath, startS: Optional(Time), ...AnyGroup }),
]);

const Milliseconds = Within(0, 60_000);
const Decibels = Within(0, 100);
const Bitrate = Within(10, 1e11);

const ModelValues = {
  name: Name,
  pathLoss: OneOf('freeSpace', 'twoRay', 'logDistance'),
  pathLossExponent: Within(1, 10),
  crossoverM: Length,
  rangeM: Length,
  sensitivityDbm: Within(-200, 0),
  shadowingDb: Decibels,
  shadowDriftS: Within(0, 1e6),
  fading: OneOf('none', 'rician', 'rayleigh', 'nakagami'),
  obstacles: List(Section({ from: Point, to: Point }), { maxItems: MAX_OBSTACLES }),
  beamWidthDeg: Within(0.001, 360),
  aimEveryMs: Milliseconds,
  bitrateBps: Bitrate,
  mtuBytes: Whole(24, 0xffff),
  overheadBytes: Whole(0, 1000),
  preambleMs: Milliseconds,
  delayMs: Milliseconds,
  queueFrames: Whole(1, 100_000),
  queueLifetimeMs: Milliseconds,
  loss: Chance,
  corruption: Chance,
  duplication: Chance,
  mac: OneOf('none', 'dcf', 'edca', 'aloha'),
  carrierSenseM: Length,
  captureDb: Decibels,
  basicBitrateBps: Bitrate,
  rtsThresholdBytes: Whole(0, 0xffff),
  slotMs: Within(0.001, 1000),
  sifsMs: Within(0.001, 1000),
  minWindowSlots: Whole(1, 1023),
  arp: Switch,
  dutyCycle: Within(0.0001, 1),
  frameGapMs: Milliseconds,
  shared: Switch,
  reportsDelivery: Switch,
  reportsRssi: Switch,
  rssiEveryMs: Milliseconds,
  rssiNoiseDb: Decibels,
  reportsRange: Switch,
} satisfies Record<keyof ChannelModel, TSchema>;

const { headingDeg, minAzimuthDeg, maxAzimuthDeg, slewDegPerS } = Antenna.properties;
const Steered = Section({
  nodes: Optional(NodeIds),
  ...{ headingDeg, minAzimuthDeg, maxAzimuthDeg, slewDegPerS },
});

const Radio = Section({
  preset: Optional(OneOf(...(Object.keys(PRESETS) as PresetName[]))),
  device: Optional(OneOf(...(Object.keys(KITS) as DeviceName[]))),
  role: Optional(Role),
  ...RadioPolicy,
  encrypt: Optional(Switch),
  reservableKbps: Optional(Kbps),
  nodes: Optional(NodeIds),
  pairs: Optional(List(List(NodeId, { minItems: 2, maxItems: 2 }), { minItems: 1 })),
  antenna: Optional(Steered),
  ...AnyOf(Section(ModelValues)).properties,
});

const Service = {
  qos: Optional(OneOf('none', 'fixed', 'adaptive')),
  ...Bounds,
  ...TreatmentKeys,
};
const Stream = {
  startS: Optional(Time),
  stopS: Optional(Time),
  packetBytes: Optional(Whole(MIN_PACKET_BYTES, MAX_PAYLOAD_BYTES)),
  rateKbps: Optional(Kbps),
  packetsPerS: Optional(Within(0.0001, MAX_PACKETS_PER_S)),
  ...Service,
};

const Traffic = Union([
  Section({ type: OneOf('constant'), from: NodeId, to: NodeId, ...Stream }),
  Section({ type: OneOf('bursts'), from: NodeId, to: NodeId, onS: Span, offS: Span, ...Stream }),
  Section({
    type: OneOf('poisson'),
    from: Optional(NodeIds),
    to: Optional(NodeIds),
    everyS: Span,
    meanDurationS: Span,
    ...Stream,
  }),
  Section({ type: OneOf('csv'), file: FilePath, ...Service }),
]);

const When = {
  atS: Optional(Time),
  forS: Optional(Span),
  everyS: Optional(Span),
  regular: Optional(Switch),
  untilS: Optional(Time),
};
const OnRadio = { radio: Optional(Name), ...When };
const OnLink = { from: Optional(NodeId), to: Optional(NodeId), ...OnRadio };

const Fault = Union([
  Section({ type: OneOf('crash'), nodes: Optional(NodeIds), ...When }),
  Section({ type: OneOf('cut'), ...OnLink }),
  Section({ type: OneOf('oneWay'), ...OnLink }),
  Section({ type: OneOf('partition'), nodes: Optional(NodeIds), ...OnRadio }),
  Section({ type: OneOf('loss'), chance: Chance, ...OnRadio }),
  Section({ type: OneOf('corruption'), chance: Chance, ...OnRadio }),
  Section({ type: OneOf('duplication'), chance: Chance, ...OnRadio }),
]);

const Count = Whole(0, LIMITS.packets);
const Delay = Within(0, 1000 * LIMITS.durationS);
const Reroute = Section({ cause: Optional(OneOf(...CAUSES.names)), by: Optional(NodeId) });

const Expect = Section({
  maxLost: Optional(Count),
  minDelivered: Optional(Count),
  minDeliveryRatio: Optional(Chance),
  maxMedianDelayMs: Optional(Delay),
  maxP99DelayMs: Optional(Delay),
  maxBreaks: Optional(Count),
  reroutes: Optional(List(Reroute, { maxItems: LIMITS.nodes })),
  pathsThrough: Optional(NodeIds),
});

export const ScenarioSchema = Section({
  name: Optional(Name),
  description: Optional(Text('text of at most 500 characters', (text) => text.length <= 500)),
  durationS: Span,
  profile: Optional(Profile),
  cluster: Optional(Cluster),
  tuning: Optional(Tuning),
  seed: Optional(Whole(0, MAX_SEED)),
  nodes: List(Group, { minItems: 1, maxItems: LIMITS.nodes }),
  radios: List(Radio, { minItems: 1, maxItems: MAX_RADIOS }),
  traffic: Optional(List(Traffic)),
  faults: Optional(List(Fault)),
  expect: Optional(Expect),
  testbed: Optional(Testbed),
});

export type ScenarioSpec = Static<typeof ScenarioSchema>;
export type GroupSpec = Static<typeof Group>;
export type RadioSpec = Static<typeof Radio>;
export type TrafficSpec = Static<typeof Traffic>;
export type FaultSpec = Static<typeof Fault>;
export type Expectations = Static<typeof Expect>;
export type RerouteSpec = Static<typeof Reroute>;
export type Qos = NonNullable<TrafficSpec['qos']>;
