import type { SalvageRule } from '../dataplane/forwarder.js';
import type { LinkMode } from '../link/radio-interface.js';
import type { ElectionRule } from '../routing/clusters/election.js';
import type { LocalFinders } from '../routing/local-finders.js';
import type { MovePolicy } from '../routing/reroute/make-before-break.js';
import type { RoutingPolicy } from '../routing/router.js';
import type { SearchOrigin } from '../routing/search/search-origin.js';
import type { Flooding } from '../routing/search/search-relay.js';
import type { Services } from '../routing/services.js';

/** A search, and the set-up of its path, take well under this on any radio that is fast enough to matter. */
export const HOLD_MS = 3000;

/** The ways of finding a path that every node has. A profile may add its own. */
export interface Finders extends LocalFinders {
  readonly search: SearchOrigin;
}

/** The plain flood of QoS protocols: the first copy that comes over links with room wins. */
export const FIRST_WITH_ROOM: Flooding = {
  weighsLinks: false,
  relaysAnswer: false,
  checksBounds: true,
  timeoutHopTimes: () => 24,
};

/** The same, but the cheapest copy wins. */
export const CHEAPEST_WITH_ROOM: Flooding = { ...FIRST_WITH_ROOM, weighsLinks: true };

/** What a user may vary. A profile ignores what it has no mechanism for. */
export interface Tuning {
  /** TDR's M: to how many neighbours each node passes a directed search. 2 by default; 0 floods. */
  readonly searchFanout?: number;
  /** Who moves a flow off a fading link. `both` by default: the relay, and failing that the source. */
  readonly rerouteBy?: MovePolicy['by'];
  /** Whether CEDAR's core spreads link state. True by default. */
  readonly waves?: boolean;
  /** The baselines keep their packets at a break too, as the other profiles always do. */
  readonly keepPackets?: boolean;
}

/** A routing protocol is a choice among the engine's mechanisms, and nothing more. */
export interface Profile {
  readonly linkMode: LinkMode;
  /** How clusters form. GDMAC by default. */
  readonly election?: ElectionRule;
  readonly flooding: Flooding;
  /** How long a packet waits for a path, unless the node is told otherwise. */
  readonly holdMs: number;
  /** What a relay does with the packets that it has no way on for. */
  readonly salvage: SalvageRule;
  /** Starts the mechanisms that only some profiles have, and says in what order to try them. */
  assemble(services: Services, finders: Finders, tuning: Tuning): RoutingPolicy;
}
