import type { Finder } from '../discovery/finder.js';
import type { Flooding } from '../discovery/search.js';
import type { Route } from '../forwarding/flow.js';
import type { Step } from '../repair/attempt.js';

/** The ways of finding a path that the engine has. */
export interface Finders {
  /** The path that the flow has or last had, if its next hop can still be reached. */
  readonly samePath: Finder;
  readonly neighborhood: Finder;
  readonly clusterHead: Finder;
  /** Finds nothing, but gives a silent link a moment to answer after all. */
  readonly pause: Finder;
  readonly backbone: Finder;
  /** A flood that goes a little further than the flow's last path did. */
  readonly ring: Finder;
  readonly flood: Finder;
}

export interface Steps {
  /** How a source finds a path when it has none. */
  readonly discover: readonly Step[];
  /** How a node gets a flow round a link that has broken. */
  readonly repair: readonly Step[];
  /** How a node gets a flow off a link that is about to break. Without, working flows stay put. */
  readonly escape?: readonly Step[];
}

/** A routing protocol is a choice among the engine's mechanisms, and nothing more. */
export interface Profile {
  /** Where a radio reports delivery, go by that alone: no beacons, acknowledgements or resending. */
  readonly trustsRadio: boolean;
  readonly flooding: Flooding;
  /** How long a packet waits for a path, unless the node is told otherwise. */
  readonly holdMs: number;
  /** How many of a flow's packets wait for a path, if fewer than its queue holds. The oldest go. */
  readonly holdPackets?: number;
  /** Whether the node at a break keeps its packets and tries the repair steps. */
  repairsAt(route: Route): boolean;
  /** Packets that a relay cannot pass on go back to the source, instead of being dropped. */
  readonly returnsPackets: boolean;
  steps(finders: Finders): Steps;
}
