// How two nodes move relative to each other, from their positions and velocities.
import { offsetBetween } from '../../../codecs/geo.js';
import type { Fix, Velocity } from '../../../hal/position.js';

/** A slower speed may be only the noise of two receivers, each of which errs by up to about 0.1 m/s. */
export const STILL_MPS = 0.5;
/** A change in distance of less than this share leaves the signal's trend a straight line. */
const STRAIGHT_SHARE = 0.4;
/** Positions are not exact, so closer than this they say nothing about a change in distance. */
export const LEAST_DISTANCE_M = 10;

/** Where a neighbour is now, seen from here, and how that is changing. */
export interface Course {
  readonly eastM: number;
  readonly northM: number;
  readonly eastMps: number;
  readonly northMps: number;
}

/** A receiver at rest still reports a little speed, which dead reckoning would turn into a journey. */
export function withoutNoise(fix: Fix): Fix {
  return isStill(fix) ? { ...fix, eastMps: 0, northMps: 0 } : fix;
}

export function courseOf(ourFix: Fix, theirFix: Fix, theirAgeMs: number): Course {
  const ours = withoutNoise(ourFix);
  const theirs = withoutNoise(theirFix);
  const { eastM, northM } = offsetBetween(ours, theirs);
  return {
    eastM: eastM + (theirs.eastMps * theirAgeMs) / 1000,
    northM: northM + (theirs.northMps * theirAgeMs) / 1000,
    eastMps: theirs.eastMps - ours.eastMps,
    northMps: theirs.northMps - ours.northMps,
  };
}

/** Over this time the distance has changed too little to bend the signal's trend. */
export function isStraight(course: Course | undefined, spanMs: number): boolean {
  if (!course) return true;
  const travelM = (Math.sqrt(course.eastMps ** 2 + course.northMps ** 2) * spanMs) / 1000;
  return travelM < STRAIGHT_SHARE * distanceAfterM(course, 0);
}

export function isStill({ eastMps, northMps }: Velocity): boolean {
  return eastMps ** 2 + northMps ** 2 < STILL_MPS ** 2;
}

export function distanceAfterM({ eastM, northM, eastMps, northMps }: Course, ms: number): number {
  const x = eastM + (eastMps * ms) / 1000;
  const y = northM + (northMps * ms) / 1000;
  return Math.max(LEAST_DISTANCE_M, Math.sqrt(x * x + y * y));
}

/** When the two will be both this far apart and still parting. */
export function msUntilApart(
  { eastM, northM, eastMps, northMps }: Course,
  distanceM: number,
): number {
  const speedSquared = eastMps ** 2 + northMps ** 2;
  if (speedSquared < STILL_MPS ** 2) return Infinity;
  const nearestS = -(eastM * eastMps + northM * northMps) / speedSquared;
  const room = nearestS ** 2 + (distanceM ** 2 - eastM ** 2 - northM ** 2) / speedSquared;
  return 1000 * Math.max(0, nearestS + Math.sqrt(Math.max(0, room)));
}
