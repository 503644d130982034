import type { Place, PositionSource } from '../../hal/position.js';
import type { RadioDetails } from '../../hal/radio.js';

/** A position source that may hold something of the operating system's. */
export interface PositionDriver extends PositionSource {
  /** Why there is no fix, and what would cure it. */
  readonly problem?: string;
  readonly details: RadioDetails;
  close(): Promise<void> | void;
}

export function fixedPosition({ latitudeDeg, longitudeDeg }: Place): PositionDriver {
  const fix = { latitudeDeg, longitudeDeg, eastMps: 0, northMps: 0 };
  return { fix: () => fix, details: {}, close: () => undefined };
}
