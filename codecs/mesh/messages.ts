// Every message. On the wire each is a CBOR array: its code, then its fields in the order written
// here. To stay compatible, only add optional fields at the end, and messages with new codes.
import * as Type from 'typebox';
import type { Static } from 'typebox';
import { Bytes, Flag, I32, NodeId, NodeList, Path, U16, U32, U8, Vocabulary } from './fields.js';
import { MAX_NEIGHBORS, MAX_PAYLOAD_BYTES } from './fields.js';
import { FULL_COUNTER_BYTES } from './frame.js';

export const CHALLENGE_BYTES = 8;
export const MAX_PREFIXES = 32;

/** Why a flow's path is being changed. */
export const CAUSES = new Vocabulary([
  'other',
  'opened',
  'fading',
  'retries',
  'separation',
  'shutdown',
  'silence',
  'lostState',
  'shortcut',
  'moreRate',
]);
export type Cause = (typeof CAUSES.names)[number];

/** How a path was found. */
export const STEPS = new Vocabulary(['other', 'samePath', 'detour', 'cluster', 'search']);
export type StepName = (typeof STEPS.names)[number];

/** Why a node would not hold a flow. */
export const CONSTRAINTS = new Vocabulary([
  'other',
  'link',
  'bandwidth',
  'delay',
  'superseded',
  'leaving',
  'tableFull',
]);
export type Constraint = (typeof CONSTRAINTS.names)[number];

const Payload = Bytes(0, MAX_PAYLOAD_BYTES);
const Challenge = Bytes(CHALLENGE_BYTES, CHALLENGE_BYTES);
/** 0 for signalling, 1 for data. */
const Lane = Type.Integer({ minimum: 0, maximum: 1 });
/** Names one version of one flow's path. */
const PathVersion = { label: U32, revision: U32, author: NodeId };

export const SCHEMAS = {
  // Between the two ends of a link.
  numbered: Type.Object({ lane: Lane, seq: U16, behind: U8, opening: Type.Optional(Flag) }),
  ack: Type.Object({ lane: Lane, next: U16, held: U16, later: Type.Optional(Bytes(0, 32)) }),
  probe: Type.Object({ token: U16 }),
  echo: Type.Object({ token: U16 }),
  hello: Type.Object({
    broadcastCounter: Bytes(FULL_COUNTER_BYTES, FULL_COUNTER_BYTES),
    challenge: Type.Optional(Challenge),
    response: Type.Optional(Challenge),
  }),

  // To all neighbours.
  beacon: Type.Object({
    seq: U8,
    nextMs: U32,
    weight: U16,
    head: NodeId,
    reservedPermille: U16,
    /** Three numbers a neighbour. Left out, the last list stands. */
    links: Type.Optional(Type.Array(U16, { maxItems: 3 * MAX_NEIGHBORS })),
    motion: Type.Optional(Type.Array(I32, { minItems: 4, maxItems: 8 })),
  }),
  leave: Type.Object({ gone: Flag }),

  // Traffic.
  data: Type.Object({
    label: U32,
    seq: U32,
    hops: U8,
    payload: Payload,
    bounced: Type.Optional(Flag),
  }),
  group: Type.Object({ origin: NodeId, seq: U32, hops: U8, port: U16, payload: Payload }),

  // Finding a path.
  search: Type.Object({
    id: U16,
    target: NodeId,
    path: Path(1),
    cost: U16,
    backboneOnly: Flag,
    soundOnly: Type.Optional(Flag),
    rateBps: Type.Optional(U32),
    avoidNodes: Type.Optional(NodeList),
    /** Two ids a link. */
    avoidLinks: Type.Optional(NodeList),
    hopLimit: Type.Optional(U8),
    /** A node that carries a flow to the target may answer in its place. */
    anyAnswer: Type.Optional(Flag),
  }),
  place: Type.Object({ id: U16, tail: Path(1), avoidNodes: NodeList, avoidLinks: NodeList }),
  /** Answers `search` and `place`. An empty path means that there is none. */
  found: Type.Object({ id: U16, path: Path(0) }),
  /** Carries encoded messages along `route`, untouched by the relays. */
  routed: Type.Object({ route: Path(2), body: Bytes(1, 2048) }),

  // Reserving and keeping a path.
  hold: Type.Object({
    ...PathVersion,
    epoch: U16,
    port: U16,
    path: Path(2),
    holdMs: U32,
    delayUs: U32,
    rateBps: Type.Optional(U32),
    minRateBps: Type.Optional(U32),
    maxDelayMs: Type.Optional(U32),
    /** The path and rate that this one replaces, whose airtime must not count twice. */
    replaces: Type.Optional(Path(0)),
    replacesBps: Type.Optional(U32),
  }),
  commit: Type.Object({
    ...PathVersion,
    path: Path(2),
    delayUs: U32,
    rateBps: U32,
    // The author adds these for the source.
    cause: Type.Optional(U8),
    step: Type.Optional(U8),
    tookMs: Type.Optional(U32),
  }),
  refusal: Type.Object({ ...PathVersion, constraint: U8, at: NodeId, newest: Type.Optional(U32) }),
  /** Ends every version below this one. */
  release: Type.Object(PathVersion),
  refresh: Type.Object({ label: U32 }),
  trouble: Type.Object({ ...PathVersion, cause: U8, from: NodeId, to: NodeId, broken: Flag }),
  unexpected: Type.Object({ label: U32 }),

  // End to end, inside the payload of `data` or `group`.
  ping: Type.Object({ id: U32 }),
  pong: Type.Object({ id: U32 }),
  /** Each prefix is its length in bits, then 4 or 16 bytes of address. */
  prefixes: Type.Object({
    lifetimeMs: U32,
    prefixes: Type.Array(Bytes(5, 17), { maxItems: MAX_PREFIXES }),
  }),
  prefixQuery: Type.Object({}),
  udp: Type.Object({ port: U16, session: U16, reply: Flag, payload: Payload }),
};

export type MessageType = keyof typeof SCHEMAS;
export type MessageOf<T extends MessageType> = { type: T } & Static<(typeof SCHEMAS)[T]>;
export type Message = { [T in MessageType]: MessageOf<T> }[MessageType];

export const CODES: Readonly<Record<MessageType, number>> = {
  data: 0,
  numbered: 1,
  ack: 2,
  probe: 3,
  echo: 4,
  hello: 5,
  beacon: 6,
  leave: 7,
  group: 8,
  search: 9,
  place: 10,
  found: 11,
  routed: 12,
  hold: 13,
  commit: 14,
  refusal: 15,
  release: 16,
  refresh: 17,
  trouble: 18,
  unexpected: 19,
  ping: 32,
  pong: 33,
  prefixes: 34,
  prefixQuery: 35,
  udp: 36,
};
