// The packed parts of a beacon.
import type { Fix } from '../../hal/position.js';

const HEARD_LEVELS = 7;
const FLAG_TROUBLED = 8;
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

export function packLinks(reports: readonly LinkReport[]): number[] {
  return reports.flatMap(({ id, heard, cost, troubled }) => {
    const level = heard > 0 ? Math.max(1, Math.round(heard * HEARD_LEVELS)) : 0;
    return [id, level | (troubled ? FLAG_TROUBLED : 0), cost];
  });
}

export function unpackLinks(packed: readonly number[]): LinkReport[] {
  return Array.from({ length: Math.floor(packed.length / 3) }, (_, index) => {
    const [id = 0, state = 0, cost = 0] = packed.slice(3 * index, 3 * index + 3);
    const heard = (state & HEARD_LEVELS) / HEARD_LEVELS;
    return { id, heard, cost, troubled: (state & FLAG_TROUBLED) !== 0 };
  });
}

/** Visits the nodes that the list's sender hears on this radio. */
export function visitHeard(packed: readonly number[], visit: (id: number) => void): void {
  for (let at = 0; at + 2 < packed.length; at += 3) {
    if ((packed[at + 1] ?? 0) & HEARD_LEVELS) visit(packed[at] ?? 0);
  }
}

/** The share of this node's beacons that the list's sender hears. */
export function heardShareOf(packed: readonly number[], id: number): number {
  for (let at = 0; at + 2 < packed.length; at += 3) {
    if (packed[at] === id) return ((packed[at + 1] ?? 0) & HEARD_LEVELS) / HEARD_LEVELS;
  }
  return 0;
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
