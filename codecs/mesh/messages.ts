// Every message. On the wire each is a CBOR array: its code in codes.ts, then its fields in the order written
// here. To stay compatible, only add optional fields at the end, and messages with new codes.
import * as Type from 'typebox';
import type { Static } from 'typebox';
import { HEAD_BYTES, MAX_HEADS, MAX_LOADS } from './beacon-fields.js';
import { LINK_FIELDS, WAVE_FIELDS } from './core-fields.js';
import { Bytes, Flag, I32, NodeId, NodeList, Path, RadioName, U16, U32, U8 } from './fields.js';
import {
  BULK_HEADER_BYTES,
  MAX_HOLD_MS,
  MAX_NEIGHBORS,
  MAX_PATH_NODES,
  MAX_PAYLOAD_BYTES,
  MAX_SPAN,
} from './fields.js';
import { FULL_COUNTER_BYTES } from './frame.js';
import { NAME_SCHEMAS } from './name-messages.js';
import { ORDER_SCHEMAS } from './order-messages.js';
import { REPORT_SCHEMAS } from './report-messages.js';
import { SPEED_SCHEMAS } from './speed-messages.js';

export const CHALLENGE_BYTES = 8;
export const MAX_PREFIXES = 32;
export const MAX_COVERED = 64;
export const MAX_WAVE_ROWS = 64;

const Payload = Bytes(0, MAX_PAYLOAD_BYTES);
const Challenge = Bytes(CHALLENGE_BYTES, CHALLENGE_BYTES);
/** 0 for signalling, 1 for data, 2 for data that goes ahead of the rest. */
const Lane = Type.Integer({ minimum: 0, maximum: 2 });
const Motion = Type.Array(I32, { minItems: 4, maxItems: 8 });
const Loads = Type.Array(U16, { maxItems: 4 * MAX_LOADS });
/** The percentage of the channel to keep clear of best effort: for the sender, and at most for those within one hop, two hops and so on. */
const Headroom = Type.Array(U8, { minItems: 1, maxItems: 8 });
const PacketBytes = Type.Integer({ minimum: 1, maximum: MAX_PAYLOAD_BYTES });
const Covered = Type.Array(NodeId, { maxItems: MAX_COVERED });
/** Asks for a way to `target`, and gathers it. */
const Question = { id: U16, target: NodeId, path: Path(1) };
/** Each link must have `rateBps` to spare, besides what the flow `label` has there. */
const Room = {
  rateBps: Type.Optional(U32),
  packetBytes: Type.Optional(PacketBytes),
  label: Type.Optional(U32),
};
/** The links that a flow may take. Absent, `maxTier` is that of the radio which the message came by. */
const Filter = {
  maxTier: Type.Optional(U8),
  priority: Type.Optional(Type.Integer({ minimum: 0, maximum: 2 })),
  requireEncryption: Type.Optional(Flag),
  avoidLegacy: Type.Optional(Flag),
  avoidRadio: Type.Optional(RadioName),
};
/** Names one version of one flow's path. */
const PathVersion = { label: U32, revision: U32, initiator: NodeId };

export const SCHEMAS = {
  // Between the two ends of a link.
  numbered: Type.Object({
    lane: Lane,
    seq: U16,
    behind: Type.Integer({ minimum: 0, maximum: MAX_SPAN - 1 }),
    opening: Type.Optional(Flag),
    /** The longest that the receiver may wait before it acknowledges this message. */
    ackMs: Type.Optional(U16),
  }),
  ack: Type.Object({
    lane: Lane,
    next: U16,
    held: U16,
    later: Type.Optional(Bytes(0, MAX_SPAN / 8)),
    /** Whom it is for, when it rides on a beacon. */
    to: Type.Optional(NodeId),
    /** How long ago the lane's newest message arrived. */
    waitedMs: Type.Optional(U16),
  }),
  /** Stands for a `numbered` and its `data`, and is read as those two; see bulk.ts. */
  bulk: Type.Object({ packet: Bytes(0, MAX_PAYLOAD_BYTES + BULK_HEADER_BYTES.withDeadline) }),
  probe: Type.Object({ token: U16, padding: Type.Optional(Payload) }),
  echo: Type.Object({ token: U16 }),
  hello: Type.Object({
    /** The sender's broadcast counter in a unicast frame, and the other way round. */
    otherCounter: Bytes(FULL_COUNTER_BYTES, FULL_COUNTER_BYTES),
    profile: Type.Optional(U8),
    /** A bit for each thing that the sender can do beyond 0.1.0. Absent, it can do none. */
    capabilities: Type.Optional(U32),
    /** The sender's radio, packed as in link-class.ts. */
    linkClass: Type.Optional(U8),
    /** The sender's clock, which has no relation to any other. */
    clockMs: Type.Optional(U32),
  }),
  /** One or more follow a `hello`. */
  greeting: Type.Object({
    to: NodeId,
    challenge: Type.Optional(Challenge),
    response: Type.Optional(Challenge),
    /** The sender knows another node by this id, and keeps to that one. */
    taken: Type.Optional(Flag),
  }),
  /** The sender's antenna will lose its alignment in this time. It is repeated while that holds. */
  drifting: Type.Object({ lifeMs: U16 }),

  // To all neighbours.
  beacon: Type.Object({
    seq: U8,
    nextMs: U32,
    weight: U16,
    head: NodeId,
    /** Packed as in beacon-fields.ts. Left out, the last list stands. */
    links: Type.Optional(Bytes(0, 4 * MAX_NEIGHBORS)),
    motion: Type.Optional(Motion),
    loads: Type.Optional(Loads),
    /** A master's slaves, and those whom it invites. */
    star: Type.Optional(NodeList),
    /** The heads of super-clusters that the sender has a way to. Packed likewise. Not always repeated. */
    heads: Type.Optional(Bytes(0, HEAD_BYTES * MAX_HEADS)),
    /** How many ms a clean link was lately silent for, and how many hops further to tell that. */
    stall: Type.Optional(Type.Array(U16, { minItems: 2, maxItems: 8 })),
    /** The sender carries traffic on this radio, and wants its links measured closely. */
    busy: Type.Optional(Flag),
    headroom: Type.Optional(Headroom),
    /** As in `hello`. It is repeated now and then, because clocks drift. */
    clockMs: Type.Optional(U32),
    /** The class of each of `links`. Left out, all are of the class of the sender's radio. */
    linkClasses: Type.Optional(Bytes(0, MAX_NEIGHBORS)),
  }),
  /** A beacon's `loads`, ahead of time. With `relay`, each receiver sends its own in turn. */
  load: Type.Object({
    relay: Flag,
    loads: Type.Optional(Loads),
    headroom: Type.Optional(Headroom),
  }),
  /** The channel around the sender is overbooked. The receiver is to reserve no more than this. */
  overbooked: Type.Object({ keepPermille: U16 }),
  leave: Type.Object({ gone: Flag }),
  /** Takes back a `leave`: the sender was only drained. */
  stay: Type.Object({}),

  // Traffic.
  data: Type.Object({
    label: U32,
    seq: U32,
    hops: U8,
    payload: Payload,
    /** It is on its way back upstream, as its sender has no way on. */
    returned: Type.Optional(Flag),
    /** The nodes before its receiver that it may still go back through, from the source on. */
    upstream: Type.Optional(Path(0)),
    /** The newest version of the path that was known where it turned round. */
    revision: Type.Optional(U32),
    /** How many numbers back the packet is that this one must not overtake. 1 if absent, and 0 for none. */
    after: Type.Optional(U16),
    /** It is not to be delivered after this time on the receiver's clock. */
    deadlineMs: Type.Optional(U32),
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
    avoidNodes: Type.Optional(NodeList),
    /** Two ids a link. */
    avoidLinks: Type.Optional(NodeList),
    hopLimit: Type.Optional(U8),
    /** A node that carries a flow to the target may answer in its place. */
    anyAnswer: Type.Optional(Flag),
    strongOnly: Type.Optional(Flag),
    /** A directed search goes to the `fanout` neighbours nearest this position. */
    toward: Type.Optional(Motion),
    fanout: Type.Optional(U8),
    ...Room,
    /** What is left of the flow's bound on delay. Each hop takes its own off. */
    delayLeftUs: Type.Optional(U32),
    ...Filter,
    /** No link may cost more than this. */
    maxHopCost: Type.Optional(U16),
  }),
  /** A flow's destination has changed course. It travels upstream. */
  moved: Type.Object({ label: U32, motion: Motion }),
  /** Asks a head for a way onto `tail`. With the broken flow's `duty` message, it is taken as a `mend`. */
  place: Type.Object({
    id: U16,
    tail: Path(1),
    avoidNodes: NodeList,
    avoidLinks: NodeList,
    duty: Type.Optional(Bytes(1, 512)),
  }),
  /** Answers any question for a path. An empty one means that there is none. */
  found: Type.Object({
    id: U16,
    path: Path(0),
    rateBps: Type.Optional(U32),
    cores: Type.Optional(Path(1)),
    /** The sum of the path's link costs, where the search has gathered it. */
    cost: Type.Optional(U16),
  }),
  /** Carries encoded messages along `route`, untouched by the relays. */
  routed: Type.Object({ route: Path(2), body: Bytes(1, MAX_PAYLOAD_BYTES + 64) }),

  // Reserving and keeping a path.
  pathRequest: Type.Object({
    ...PathVersion,
    epoch: U16,
    port: U16,
    path: Path(2),
    timeoutMs: U32,
    delayUs: U32,
    /** The revision that this one changes. A node that has it, and the same way on, is the merge point. */
    base: Type.Optional(U32),
    rateBps: Type.Optional(U32),
    minRateBps: Type.Optional(U32),
    packetBytes: Type.Optional(PacketBytes),
    /** Only for an adaptive flow: the least rate that is of any use to it. */
    floorBps: Type.Optional(U32),
    maxDelayMs: Type.Optional(U32),
    /** The path and rate that this one replaces, whose airtime must not count twice. */
    replaces: Type.Optional(Path(0)),
    replacesBps: Type.Optional(U32),
    /** To be answered with a tentative reservation, which switches nothing. */
    tentative: Type.Optional(Flag),
    splits: Type.Optional(Flag),
    /** The flow's packets follow at once, and come back if it is refused. */
    eager: Type.Optional(Flag),
    /** The path that it replaces has stopped carrying packets. */
    broken: Type.Optional(Flag),
    maxLossPpm: Type.Optional(Type.Integer({ minimum: 0, maximum: 1e6 })),
    ...Filter,
    maxAgeMs: Type.Optional(Type.Integer({ minimum: 1, maximum: MAX_HOLD_MS })),
    holdMs: Type.Optional(Type.Integer({ minimum: 0, maximum: MAX_HOLD_MS })),
    copies: Type.Optional(Type.Integer({ minimum: 1, maximum: 2 })),
    /** It carries second copies of the packets of this flow, which has the same epoch. */
    copyOf: Type.Optional(U32),
  }),
  reservation: Type.Object({
    ...PathVersion,
    path: Path(2),
    delayUs: U32,
    rateBps: U32,
    // The initiator adds these for the source.
    cause: Type.Optional(U8),
    step: Type.Optional(U8),
    tookMs: Type.Optional(U32),
    tentative: Type.Optional(Flag),
    /** The links from the sender on, as far as it knows them. An empty name repeats the one before. */
    linkClasses: Type.Optional(Bytes(1, MAX_PATH_NODES)),
    radios: Type.Optional(Type.Array(RadioName, { maxItems: MAX_PATH_NODES })),
    /** The link that caused the change. */
    faultLink: Type.Optional(Type.Array(NodeId, { minItems: 2, maxItems: 2 })),
  }),
  /** Tells the nodes past a merge point how the path now begins. */
  amend: Type.Object({ ...PathVersion, path: Path(2), delayUs: U32, upstreamUs: U32 }),
  pathError: Type.Object({
    ...PathVersion,
    constraint: U8,
    at: NodeId,
    newest: Type.Optional(U32),
  }),
  /** Ends every version below this one: downstream, or upstream as far as `backTo`. */
  release: Type.Object({ ...PathVersion, backTo: Type.Optional(NodeId) }),
  refresh: Type.Object({ label: U32 }),
  notification: Type.Object({ ...PathVersion, cause: U8, from: NodeId, to: NodeId, broken: Flag }),
  unexpected: Type.Object({ label: U32 }),
  /** Upstream, it asks whether a node is moving the flow. With `rerouting`, it is the answer. */
  status: Type.Object({ label: U32, asker: NodeId, rerouting: Flag }),

  // Link state, and a cluster's tables and repairs.
  linkState: Type.Object({
    origin: NodeId,
    seq: U16,
    hops: U8,
    head: NodeId,
    /** Four numbers a link: the neighbour, spare rate in 100 bit/s, delay in µs, and loss in ‰. */
    links: Type.Array(U32, { maxItems: 4 * MAX_NEIGHBORS }),
    deputy: Type.Optional(NodeId),
  }),
  mapQuery: Type.Object({}),
  /** Three ids a row: a neighbouring cluster's head, and the active and standby gateways to it. */
  gateways: Type.Object({ rows: Type.Array(NodeId, { maxItems: 3 * MAX_NEIGHBORS }) }),
  duty: Type.Object({
    label: U32,
    revision: U32,
    path: Path(2),
    rateBps: U32,
    splits: Type.Optional(Flag),
  }),
  /** Asks a head to place a broken flow, whose `duty` message it encloses. */
  mend: Type.Object({ id: U16, duty: Bytes(1, 512), avoidNodes: NodeList, avoidLinks: NodeList }),
  /** A head's order to take a path. With `branch`, it suggests one for the rest of a split flow. */
  move: Type.Object({ label: U32, path: Path(2), branch: Flag }),
  survey: Type.Object({
    label: U32,
    revision: U32,
    delayUs: U32,
    lossPermille: U16,
    returning: Flag,
  }),

  // CEDAR's core. `covered` names the core nodes that have been sent a broadcast already.
  domain: Type.Object({
    seq: U16,
    links: Type.Array(U16, { maxItems: LINK_FIELDS.length * MAX_NEIGHBORS }),
  }),
  wave: Type.Object({
    covered: Covered,
    rows: Type.Array(U16, { maxItems: WAVE_FIELDS.length * MAX_WAVE_ROWS }),
  }),
  waveQuery: Type.Object({ covered: Covered }),
  coreSearch: Type.Object({ ...Question, cores: Path(0), covered: Covered }),
  /** Asks a core node to extend `path` along `cores`. The flow has `formerBps` on `former` already. */
  piece: Type.Object({
    ...Question,
    cores: Path(0),
    avoidNodes: NodeList,
    avoidLinks: NodeList,
    rateBps: Type.Optional(U32),
    former: Type.Optional(Path(0)),
    formerBps: Type.Optional(U32),
  }),

  // The hierarchy of heads.
  /** Tells `head` which nodes are around the start of `path`. */
  roster: Type.Object({ head: NodeId, path: Path(1), nodes: NodeList }),
  /** A search that goes one way only: up through the heads, and down from one that knows the target. */
  seek: Type.Object({
    ...Question,
    /** Where it has been since it last changed its goal. It goes back to none of them. */
    leg: Path(0),
    /** The heads that it has asked, and those that it has found no way to. */
    asked: NodeList,
    missed: NodeList,
    /** The heads that know where its origin is, the nearest first. */
    keepers: NodeList,
    avoidNodes: NodeList,
    avoidLinks: NodeList,
    /** The way to where the target last was. */
    lead: Type.Optional(Path(1)),
    /** The heads to ask, in place of climbing. */
    via: Type.Optional(NodeList),
    isAnswer: Type.Optional(Flag),
    /** For each node of `path`, the cost of the way to it. */
    costs: Type.Optional(Type.Array(U16, { maxItems: MAX_PATH_NODES })),
    ...Room,
  }),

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
  /** Broadcast to any node with the sender's id, one of whose broadcasts it may have heard. */
  duplicateId: Type.Object({ heardSeq: Type.Optional(U32) }),
  ...REPORT_SCHEMAS,
  ...NAME_SCHEMAS,
  ...SPEED_SCHEMAS,

  ...ORDER_SCHEMAS,
};

export type MessageType = keyof typeof SCHEMAS;
export type MessageOf<T extends MessageType> = { type: T } & Static<(typeof SCHEMAS)[T]>;
export type Message = { [T in MessageType]: MessageOf<T> }[MessageType];
