import { METRES_PER_DEGREE } from '../codecs/geo.js';
import type { Clock } from '../hal/clock.js';
import type { PositionSource } from '../hal/position.js';

/** Metres east and north of the origin. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Where a node is at any time. */
export type Movement = (atMs: number) => Point;

export interface Waypoint extends Point {
  readonly atMs: number;
}

export function standingAt(point: Point): Movement {
  return () => point;
}

/** Points in order of time. */
export type Track = readonly Waypoint[];

/** Straight lines between points that are in order of time, at rest before and after. */
export function following(start: Waypoint | Track, ...rest: Track): Movement {
  const track = [start, rest].flat();
  const [first] = track;
  if (!first) throw new RangeError('a track needs at least one point');
  let [from, to] = [first, first];
  return (atMs) => {
    // Most questions are about the same leg as the one before.
    if (atMs < from.atMs || atMs >= to.atMs) {
      const passed = countPassed(track, atMs);
      from = track[passed - 1] ?? first;
      to = track[passed] ?? from;
      if (from === to) return from;
    }
    const share = (atMs - from.atMs) / (to.atMs - from.atMs);
    return { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) };
  };
}

function countPassed(track: Track, atMs: number): number {
  let [low, high] = [0, track.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((track[middle]?.atMs ?? Infinity) <= atMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function distanceM(a: Point, b: Point): number {
  return Math.hypot(b.x - a.x, b.y - a.y);
}

const VELOCITY_SPAN_MS = 100;

/** A GNSS receiver on a moving node. Like a real one, it takes its velocity from the past. */
export function simulatedGnss(clock: Clock, movement: Movement): PositionSource {
  return {
    fix: () => {
      const now = movement(clock.nowMs());
      const before = movement(clock.nowMs() - VELOCITY_SPAN_MS);
      return {
        latitudeDeg: now.y / METRES_PER_DEGREE,
        longitudeDeg: now.x / METRES_PER_DEGREE,
        eastMps: (1000 * (now.x - before.x)) / VELOCITY_SPAN_MS,
        northMps: (1000 * (now.y - before.y)) / VELOCITY_SPAN_MS,
      };
    },
  };
}
