// The states of a path at one node, and the events that change them. path-machine.ts joins the two.
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { Link } from '../link/link.js';
import type { Fault, PathChange, Proposal, Refusal, Request, Route } from './route.js';

/** Routing's hunt for a new path. It goes on for as long as it is the one in the path's state. */
export interface Search {
  start(): void;
}

/** The time during which a flow has no way on. */
export interface Outage {
  /** None if the flow never had a path. */
  readonly fault?: Fault;
  readonly sinceMs: number;
  /** How many searches have failed. */
  readonly failures: number;
}

/** This node is looking for a path. It has a request while it tries one that it has found. */
interface Looking {
  readonly search: Search;
  readonly request?: Request;
}

export type PathState =
  /** There is no way on, and nobody here looks for one. A relay salvages the packets. */
  | { readonly tag: 'idle'; readonly outage?: Outage }
  /** A source has no route, and looks for one. Packets wait. */
  | ({ readonly tag: 'searching'; readonly outage: Outage } & Looking)
  /** A source's search has failed, and it pauses before the next. Packets wait. */
  | { readonly tag: 'backoff'; readonly outage: Outage }
  /** A request is passing through. Packets follow it if it is eager, or else take the route or wait. */
  | { readonly tag: 'reserving'; readonly request: Request; readonly route?: Route }
  /** The route stands, and nothing is changing it. */
  | { readonly tag: 'active'; readonly route: Route }
  /** Make-before-break: the route carries on while this node looks for a better one. */
  | ({ readonly tag: 'switching'; readonly route: Route } & Looking)
  /** The route is broken just ahead. Packets wait, or follow an eager request. */
  | ({ readonly tag: 'repairing'; readonly route: Route; readonly outage: Outage } & Looking)
  /** The route is released. It reserves nothing, but carries the packets that are still on it. */
  | { readonly tag: 'draining'; readonly route: Route };

export type PathEvent =
  /** Time has passed, a packet is waiting, or a link has gone. */
  | { readonly type: 'review' }
  /** The pause is over, or a new link makes it needless. */
  | { readonly type: 'retry' }
  /** Routing wants a working flow on another path, or at another rate. */
  | { readonly type: 'move'; readonly search: Search }
  | { readonly type: 'searchFailed'; readonly refusal?: Refusal }
  /** A request, ours or a neighbour's, has passed admission here. */
  | { readonly type: 'request'; readonly request: Request; readonly onward: Message }
  /** It was granted, but only tentatively. */
  | { readonly type: 'tentative'; readonly reservation: MessageOf<'reservation'> }
  /** It was refused or its link has failed. With no error, its time is up. */
  | { readonly type: 'requestFailed'; readonly error?: MessageOf<'pathError'> }
  /** A newer route stands from here to the destination. A merge point knows that without asking. */
  | {
      readonly type: 'reserved';
      readonly route: Route;
      readonly reservation: MessageOf<'reservation'>;
      readonly isMergePoint?: boolean;
    }
  /** The way to this node has changed, and the way on has not. */
  | { readonly type: 'amended'; readonly route: Route }
  /** The nodes before and after this one know different paths. Ours is as given. */
  | { readonly type: 'diverged'; readonly route: Route }
  /** The next hop has returned a packet, or said that it has no way on. */
  | { readonly type: 'disowned' }
  /** The route is broken further on, beyond repair, or has lost its reservation here. */
  | { readonly type: 'broken'; readonly fault: Fault }
  /** The flow has closed, or has moved away from this node. */
  | { readonly type: 'released' };

/** A message for a neighbour. It goes by the control radio, unless it must take a certain link. */
export interface Outgoing {
  readonly to?: number;
  readonly link?: Link;
  readonly message: Message;
}

/** What a transition has other parts of the node do, once the new state holds. */
export type Action =
  | { readonly type: 'tellInstalled'; readonly change: PathChange }
  | { readonly type: 'tellAmended' }
  /** The source has tried every step. */
  | { readonly type: 'tellFailed'; readonly refusal?: Refusal }
  | { readonly type: 'resumeSearch'; readonly proposal: Proposal; readonly refusal?: Refusal }
  /** The packets at a break are not kept for a repair. */
  | { readonly type: 'salvage' };

export interface Transition {
  readonly state: PathState;
  readonly messages?: readonly Outgoing[];
  readonly actions?: readonly Action[];
}

/** The route that has airtime set aside. */
export function routeOf(state: PathState): Route | undefined {
  return state.tag !== 'draining' && 'route' in state ? state.route : undefined;
}

export function requestOf(state: PathState): Request | undefined {
  return 'request' in state ? state.request : undefined;
}

export function searchOf(state: PathState): Search | undefined {
  return 'search' in state ? state.search : undefined;
}
