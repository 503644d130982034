import type { Rotator } from '../../../hal/rotator.js';

/** A radio's steered antenna. Azimuths are the rotator's own: clockwise from its zero mark. */
export interface AntennaSetup {
  readonly rotator: Rotator;
  /** The node to aim at. By default the antenna chooses one. */
  readonly neighbor?: number;
  /** Where the zero mark points: clockwise from true north, or with `followsCourse` from straight ahead. */
  readonly headingDeg?: number;
  /** It is on a vehicle, which is taken to face the way it moves. */
  readonly followsCourse?: boolean;
  /** These narrow the travel that the rotator states. */
  readonly minAzimuthDeg?: number;
  readonly maxAzimuthDeg?: number;
  /** Positions have no altitude, so the antenna keeps this one. */
  readonly elevationDeg?: number;
  /** Between the half-power points. Within half of this, the antenna is aligned. */
  readonly beamWidthDeg?: number;
  /** Smaller corrections are not made, which spares the motor. */
  readonly deadBandDeg?: number;
  /** How fast it turns, until that has been measured. */
  readonly slewDegPerS?: number;
}

/** What the links on a radio know of its antenna. */
export interface Alignment {
  readonly isAligned: boolean;
  /** Until it will no longer be, if the nodes and the rotator go on as they do. */
  readonly lifeMs: number;
}
