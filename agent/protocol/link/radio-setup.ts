import type { Priority } from '../../../codecs/mesh/link-class.js';
import type { Radio } from '../../../hal/radio.js';
import type { AntennaSetup } from './antenna.js';

/** A `control` radio carries data, and a `data` radio signalling, only where nothing else does. */
export type RadioRole = 'control' | 'data' | 'both';

export interface RadioSetup {
  readonly radio: Radio;
  /** `both` by default. */
  readonly role?: RadioRole;
  /** False only authenticates, for bands where encryption is not allowed. */
  readonly encrypt?: boolean;
  /** It carries packets only where no path does without it. */
  readonly fallback?: boolean;
  /** It carries no packet of a lower priority. */
  readonly minPriority?: Priority;
  /** The most that flows may reserve of what this node sends on it, if less than airtime allows. */
  readonly reservableKbps?: number;
  /** One that must be aimed at a neighbour. */
  readonly antenna?: AntennaSetup;
}

/** A radio, with the tier that it has among its node's others. */
export interface TieredRadio extends RadioSetup {
  readonly tier: number;
}
