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

export const DEFAULT_BEAM_WIDTH_DEG = 10;
/** With a wider dead band, the antenna could come to rest without being aligned. */
export const MOST_DEAD_BAND_BEAMS = 0.25;

/** What the links on a radio know of its antenna. */
export interface Alignment {
  readonly isAligned: boolean;
  /** Until it will no longer be, if the nodes and the rotator go on as they do. */
  readonly lifeMs: number;
}

/** `waiting` is for a neighbour, a position or the rotator, or at the end of its travel. */
export type AntennaState = 'waiting' | 'turning' | 'aligned';

export interface AntennaStatus {
  readonly state: AntennaState;
  readonly neighbor?: number;
  /** What is wrong and what would cure it. An aligned antenna may have one too. */
  readonly problem?: string;
  /** Where the rotator points. */
  readonly azimuthDeg?: number;
  /** How far clockwise of that the neighbour is. */
  readonly offDeg?: number;
  readonly slewDegPerS: number;
}
