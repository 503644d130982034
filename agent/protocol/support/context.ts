import type { PROFILE_NAMES } from '../../../codecs/mesh/vocabularies.js';
import type { Clock } from '../../../hal/clock.js';
import type { PositionSource } from '../../../hal/position.js';
import type { Random } from '../../../hal/random.js';
import type { Counters } from './counters.js';
import type { MeshEvent } from './events.js';
import type { Signal } from './signal.js';
import type { Tap } from './tap.js';

/** What every mechanism of one node shares. */
export interface Context {
  readonly id: number;
  /** Only for telling others. No mechanism goes by it. */
  readonly profile: (typeof PROFILE_NAMES.names)[number];
  readonly clock: Clock;
  readonly random: Random;
  readonly position?: PositionSource;
  readonly counters: Counters;
  readonly events: Signal<[MeshEvent]>;
  /** Set while the node hands over its flows before a shutdown, and while it is drained. */
  leaving: boolean;
  /** Set only while frames are being captured, so that they cost nothing otherwise. */
  tap?: Tap;
}
