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

/** Straight lines between points that are in order of time, at rest before and after. */
export function following(first: Waypoint, ...rest: readonly Waypoint[]): Movement {
  return (atMs) => {
    let from = first;
    for (const to of rest) {
      if (atMs < to.atMs) {
        const share = Math.max(0, atMs - from.atMs) / (to.atMs - from.atMs);
        return { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) };
      }
      from = to;
    }
    return from;
  };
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
