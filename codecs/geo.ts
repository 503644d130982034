// Degrees to metres and back. The earth is flat enough over the reach of a radio.
import type { Fix } from '../hal/position.js';

export const METRES_PER_DEGREE = 111_195;

export interface Offset {
  readonly eastM: number;
  readonly northM: number;
}

export function offsetBetween(from: Fix, to: Fix): Offset {
  const eastDeg = ((to.longitudeDeg - from.longitudeDeg + 540) % 360) - 180;
  return {
    eastM: eastDeg * METRES_PER_DEGREE * Math.cos((from.latitudeDeg * Math.PI) / 180),
    northM: (to.latitudeDeg - from.latitudeDeg) * METRES_PER_DEGREE,
  };
}

export function distanceBetweenM(from: Fix, to: Fix): number {
  const { eastM, northM } = offsetBetween(from, to);
  return Math.sqrt(eastM * eastM + northM * northM);
}

/** Dead reckoning. */
export function advance(fix: Fix, ms: number): Fix {
  const degreesPerMps = ms / 1000 / METRES_PER_DEGREE;
  const stretch = 1 / Math.max(0.01, Math.cos((fix.latitudeDeg * Math.PI) / 180));
  return {
    ...fix,
    latitudeDeg: fix.latitudeDeg + fix.northMps * degreesPerMps,
    longitudeDeg: fix.longitudeDeg + fix.eastMps * degreesPerMps * stretch,
  };
}
