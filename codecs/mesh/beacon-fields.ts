// The packed parts of a beacon.
import type { Fix } from '../../hal/position.js';
import { MAX_NODE_ID } from './frame.js';

const HEARD_LEVELS = 7;
const MORE = 0x80;
const LEAST_COST = 4;
const COST_STEP = 1.2;
/** Grade 0 means no link, and each one after it costs a fifth more. */
const COSTS = Array.from({ length: 32 }, (_, grade) =>
  grade === 0 ? 0 : Math.round(LEAST_COST * COST_STEP ** (grade - 1)),
);
export const MAX_LOADS = 64;
export const MAX_HEADS = 32;
export const HEAD_BYTES = 4;
const PERMILLE = 1000;
const MICRO = 1e6;
const DECI = 10;

/** What a beacon says about one neighbour of its sender. */
export interface LinkReport {
  readonly id: number;
  /** The share of that neighbour's beacons heard on this radio; 0 if it is not heard here. */
  readonly heard: number;
  /** The cost of the best link to it on any radio; 0 while none works both ways. */
  readonly cost: number;
  /** The link is expected to break, or is a control radio standing in for a data radio. */
  readonly troubled: boolean;
}

/**
 * Takes reports in order of id. Each is a varint, of twice the step from the id before plus 1 if
 * troubled, and then a byte, of 32 × the sevenths heard plus the cost's grade.
 */
export function packLinks(reports: readonly LinkReport[]): Uint8Array {
  const bytes: number[] = [];
  reports.forEach(({ id, heard, cost, troubled }, at) => {
    let step = 2 * (id - (reports[at - 1]?.id ?? 0)) + (troubled ? 1 : 0);
    for (; step >= MORE; step >>= 7) bytes.push(MORE | (step % MORE));
    const level = heard > 0 ? Math.max(1, Math.round(heard * HEARD_LEVELS)) : 0;
    bytes.push(step, level * COSTS.length + gradeOf(cost));
  });
  return Buffer.from(bytes);
}

function gradeOf(cost: number): number {
  const grade = 1 + Math.round(Math.log(cost / LEAST_COST) / Math.log(COST_STEP));
  return cost > 0 ? Math.max(1, Math.min(COSTS.length - 1, grade)) : 0;
}

/** Stops at the first report that is cut short or names no node. */
export function visitLinks(
  packed: Uint8Array,
  visit: (id: number, heard: number, cost: number, troubled: boolean) => void,
): void {
  for (let at = 0, id = 0; at < packed.length;) {
    let step = 0;
    for (let weight = 1, byte = MORE; byte >= MORE; weight *= MORE) {
      byte = packed[at++] ?? 0;
      step += weight * (byte % MORE);
    }
    const state = packed[at++];
    id += Math.floor(step / 2);
    if (state === undefined || !(id >= 1 && id <= MAX_NODE_ID)) return;
    visit(id, (state >> 5) / HEARD_LEVELS, COSTS[state & 31] ?? 0, step % 2 === 1);
  }
}

export function unpackLinks(packed: Uint8Array): LinkReport[] {
  const reports: LinkReport[] = [];
  visitLinks(packed, (id, heard, cost, troubled) => reports.push({ id, heard, cost, troubled }));
  return reports;
}

/** The share of this node's beacons that the list's sender hears. */
export function heardShareOf(packed: Uint8Array, node: number): number {
  let share = 0;
  visitLinks(packed, (id, heard) => id === node && (share = heard));
  return share;
}

/** The shares of a channel's time that one node has reserved, and wants for best effort. */
export interface Load {
  readonly id: number;
  readonly reserved: number;
  /** What its reserved flows really use. */
  readonly active: number;
  readonly bestEffort: number;
}

export function packLoads(loads: readonly Load[]): number[] {
  const permille = (share: number): number => Math.min(PERMILLE, Math.ceil(PERMILLE * share));
  return loads.flatMap(({ id, reserved, active, bestEffort }) => [
    id,
    ...[reserved, active, bestEffort].map(permille),
  ]);
}

export function unpackLoads(packed: readonly number[]): Load[] {
  return Array.from({ length: Math.floor(packed.length / 4) }, (_, index) => {
    const [id = 0, reserved = 0, active = 0, bestEffort = 0] = packed.slice(
      4 * index,
      4 * index + 4,
    );
    return {
      id,
      reserved: reserved / PERMILLE,
      active: active / PERMILLE,
      bestEffort: bestEffort / PERMILLE,
    };
  });
}

/** The head of a super-cluster, as seen from a beacon's sender. */
export interface HeadReport {
  readonly id: number;
  readonly hops: number;
  /** Counts the head's beacons, so it stops when the head does. */
  readonly seq: number;
}

export function packHeads(heads: readonly HeadReport[]): Uint8Array {
  return Buffer.from(heads.flatMap(({ id, hops, seq }) => [id >> 8, id & 0xff, hops, seq]));
}

export function unpackHeads(packed: Uint8Array): HeadReport[] {
  return Array.from({ length: Math.floor(packed.length / HEAD_BYTES) }, (_, at) => {
    const [high = 0, low = 0, hops = 0, seq = 0] = packed.subarray(HEAD_BYTES * at);
    return { id: 256 * high + low, hops, seq };
  }).filter(({ id }) => id >= 1 && id <= MAX_NODE_ID);
}

export function packMotion(fix: Fix): number[] {
  const { latitudeDeg, longitudeDeg, eastMps, northMps } = fix;
  // `| 0` turns a negative zero, which CBOR would write as a float, into 0.
  return [latitudeDeg * MICRO, longitudeDeg * MICRO, eastMps * DECI, northMps * DECI].map(
    (value) => Math.round(value) | 0,
  );
}

export function unpackMotion(packed: readonly number[]): Fix {
  const [latitude = 0, longitude = 0, east = 0, north = 0] = packed;
  return {
    latitudeDeg: latitude / MICRO,
    longitudeDeg: longitude / MICRO,
    eastMps: east / DECI,
    northMps: north / DECI,
  };
}
