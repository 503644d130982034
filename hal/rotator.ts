/** In the rotator's own frame: clockwise from its zero mark, and up from level. */
export interface Direction {
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
}

/** Turns an antenna. It recovers its device by itself, and then goes on to the last target. */
export interface Rotator {
  /** Where it really points now, or undefined while that is unknown. */
  readonly direction: Direction | undefined;
  /** How far it can turn, if it says. Azimuths may lie outside 0 to 360. */
  readonly travel?: { readonly least: Direction; readonly most: Direction };
  /** What is wrong with it and what would cure it. */
  readonly problem?: string;
  turnTo(target: Direction): void;
}
