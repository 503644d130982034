// Degrees to metres and back. The earth is flat enough over the reach of a radio.
import type { Fix, Place, Velocity } from '../hal/position.js';

export const METRES_PER_DEGREE = 111_195;

export interface Offset {
  readonly eastM: number;
  readonly northM: number;
}

/** The short way from one angle to another, from -180 to 180 and positive clockwise. */
export function turnDeg(fromDeg: number, toDeg: number): number {
  const deg = toDeg - fromDeg;
  return deg - 360 * Math.round(deg / 360);
}

/** Clockwise from north, from 0 to 360. */
export function bearingDeg(east: number, north: number): number {
  return ((Math.atan2(east, north) * 180) / Math.PI + 360) % 360;
}

export function velocityOf(speedMps: number, courseDeg: number): Velocity {
  const course = (courseDeg * Math.PI) / 180;
  return { eastMps: speedMps * Math.sin(course), northMps: speedMps * Math.cos(course) };
}

export function offsetBetween(from: Place, to: Place): Offset {
  const eastDeg = ((to.longitudeDeg - from.longitudeDeg + 540) % 360) - 180;
  return {
    eastM: eastDeg * METRES_PER_DEGREE * Math.cos((from.latitudeDeg * Math.PI) / 180),
    northM: (to.latitudeDeg - from.latitudeDeg) * METRES_PER_DEGREE,
  };
}

export function distanceBetweenM(from: Place, to: Place): number {
  const { eastM, northM } = offsetBetween(from, to);
  return Math.sqrt(eastM * eastM + northM * northM);
}

/** Dead reckoning. */
export function advance(fix: Fix, ms: number): Fix {
  const degreesPerMps = ms / 1000 / METRES_PER_DEGREE;
  const stretch = 1 / Math.max(0.01, Math.cos((fix.latitudeDeg * Math.PI) / 180));
  return {
    ...fix,
    latitudeDeg: Math.max(-90, Math.min(90, fix.latitudeDeg + fix.northMps * degreesPerMps)),
    longitudeDeg: turnDeg(0, fix.longitudeDeg + fix.eastMps * degreesPerMps * stretch),
  };
}
