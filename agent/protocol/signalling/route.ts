// The records that signalling deals in. None is ever changed; a newer one takes its place.
import type { LinkClass } from '../../../codecs/mesh/link-class.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Cause, Constraint, StepName } from '../../../codecs/mesh/vocabularies.js';
import type { Treatment } from '../dataplane/treatment.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import type { PathVersion } from './version.js';

/** A label is the source's id, followed by a serial number of 16 bits. */
const LABELS_PER_SOURCE = 0x10000;

export function makeLabel(source: number, serial: number): number {
  return source * LABELS_PER_SOURCE + (serial % LABELS_PER_SOURCE);
}

export function sourceOf(label: number): number {
  return Math.floor(label / LABELS_PER_SOURCE);
}

export interface FlowIdentity {
  readonly label: number;
  /** Tells this flow from an earlier one that had the same label. */
  readonly epoch: number;
  readonly destination: number;
  readonly port: number;
}

/** What every node on a flow's path knows of its needs. */
export interface Terms {
  /** 0 for best effort. */
  readonly rateBps: number;
  /** The usual payload. Small packets take more airtime for the same rate. */
  readonly packetBytes: number;
  /** Only for an adaptive flow: the least rate that is of any use to it. */
  readonly floorBps?: number;
  readonly maxDelayMs?: number;
  readonly maxLoss?: number;
  /** What this path cannot carry may take another. */
  readonly splits?: boolean;
  readonly treatment: Treatment;
  /** The label of the flow whose second copies this one carries. */
  readonly copyOf?: number;
}

/** What the application at the source asked for. */
export interface Demand extends Terms {
  /** The path is wanted even while no packet waits for it. */
  readonly standing: boolean;
}

/** This node's place on a path, and what it has set aside for it. */
export interface Leg extends PathVersion, Terms {
  /** Every node, from the source to the destination. */
  readonly path: readonly number[];
  readonly index: number;
  /** The link to the next node; none at the destination. */
  readonly link?: Link;
  /** The link that the previous node is expected to send on; none at the source. */
  readonly ingress?: Link;
  /** The links that the request allowed. */
  readonly filter: LinkFilter;
  /** The estimated delay from the source to here. */
  readonly upstreamUs: number;
}

/** One link of a path, by the name that its sender has for the radio. */
export interface Hop {
  readonly radio: string;
  readonly class: LinkClass;
}

/** A leg that is reserved from here to the destination. */
export interface Route extends Leg {
  /** The estimated delay from end to end. */
  readonly delayUs: number;
  readonly installedAtMs: number;
  /** The links from here on. Those beyond a 0.1.0 relay are not known. */
  readonly hops: readonly Hop[];
}

export type NodePair = readonly [number, number];

/** What is wrong with a flow's path, and where. */
export interface Fault {
  readonly cause: Cause;
  readonly link: NodePair;
}

/** Why a path request failed, and where. */
export interface Refusal {
  readonly constraint: Constraint;
  readonly at: number;
}

/** The story of a path change, known from its initiator upstream. */
export interface PathChange {
  readonly cause: Cause;
  readonly step: StepName;
  readonly tookMs: number;
  readonly faultLink?: NodePair;
}

/** False for a first path, and for a new rate on the same one. */
export function isMove(cause: Cause): boolean {
  return cause !== 'opened' && cause !== 'moreRate' && cause !== 'congestion';
}

/** A path that a search at this node has found, and wants reserved. */
export interface Proposal {
  /** From this node to the destination. */
  readonly path: readonly number[];
  /** In place of what the flow asks for, or has. */
  readonly rateBps?: number;
  readonly minRateBps: number;
  readonly filter: LinkFilter;
  /** After a break, the waiting packets need not wait for the reservation. */
  readonly eager: boolean;
  readonly timeoutMs: number;
  readonly cause: Cause;
  readonly faultLink?: NodePair;
  readonly step: StepName;
  readonly sinceMs: number;
  /** With no refusal, nobody answered. Success ends the search instead. */
  failed(refusal?: Refusal): void;
}

/** A path request that this node has admitted and sent on, and whose answer it awaits. */
export interface Request {
  readonly leg: Leg;
  /** As it came, but for a bypass. */
  readonly message: MessageOf<'pathRequest'>;
  /** Only if this node is the initiator. */
  readonly proposal?: Proposal;
  /** The flow's packets go right behind it. */
  readonly isFollowed?: boolean;
  /** It has been granted, but must be confirmed once rivals have heard of it. */
  readonly isTentative?: boolean;
  /** The neighbours that this node has sent it to before, whose links then failed. */
  readonly tried?: readonly number[];
}

export function previousOf(leg?: Leg): number | undefined {
  return leg?.path[leg.index - 1];
}

export function nextOf(leg?: Leg): number | undefined {
  return leg?.path[leg.index + 1];
}

export function worstTierOf(hops: readonly Hop[]): number {
  return Math.max(0, ...hops.map((hop) => hop.class.tier));
}

export function upstreamOf({ path, index }: Leg): number[] {
  return path.slice(0, index);
}
