// Every transition of a path is in this file, and firmware-docs/internals/architecture.md draws them. It does
// nothing itself: path.ts sends the messages, programs the forwarding entry and starts the search.
import type { Cause } from '../../../codecs/mesh/vocabularies.js';
import { amendOf, changeIn, errorOf, notificationOf, refusalIn, releaseOf } from './messages.js';
import { requestOf, routeOf } from './path-state.js';
import type { Outage, Outgoing, PathEvent, PathState, Search, Transition } from './path-state.js';
import { nextOf, previousOf } from './route.js';
import type { Fault, Request, Route } from './route.js';
import { compareVersions } from './version.js';
import type { PathVersion } from './version.js';

/** What a transition may depend on, besides its state and its event. */
export interface Situation {
  readonly self: number;
  readonly label: number;
  readonly nowMs: number;
  readonly isSource: boolean;
  /** A packet is waiting, or the flow is to have a path even while it is idle. */
  readonly isWanted: boolean;
  /** Whether the profile repairs a break at this place on a path. */
  repairsAt(route: Route): boolean;
  /** These make a search, and do not start it. The second only reserves the same path afresh. */
  searchFor(outage: Outage, isRepair: boolean): Search;
  resignal(): Search;
}

type EventOf<T extends PathEvent['type']> = Extract<PathEvent, { type: T }>;

export function transition(state: PathState, event: PathEvent, here: Situation): Transition {
  switch (event.type) {
    case 'review':
      return review(state, here);
    case 'retry':
      return review(state.tag === 'backoff' ? { ...state, tag: 'idle' } : state, here);
    case 'move':
      if (state.tag !== 'active') return { state };
      return { state: { tag: 'switching', route: state.route, search: event.search } };
    case 'searchFailed':
      return onSearchFailed(state, event, here);
    case 'request':
      return onRequest(state, event, here);
    case 'tentative':
      return onTentative(state, event);
    case 'requestFailed':
      return onRequestFailed(state, event, here);
    case 'reserved':
      return onReserved(state, event, here);
    case 'amended':
      return before(adopt(state, event.route, here), {
        messages: amendOf(here.label, event.route),
        actions: [{ type: 'tellAmended' }],
      });
    case 'diverged':
      return onDiverged(state, event.route, here);
    case 'disowned':
      return onDisowned(state, here);
    case 'broken':
      return giveUp(state, event.fault, here);
    case 'released':
      return onReleased(state);
  }
}

/** Starts or ends whatever the links and the waiting packets now call for. */
function review(state: PathState, here: Situation): Transition {
  switch (state.tag) {
    case 'idle':
      if (!here.isSource || !here.isWanted) return { state };
      return search(state.outage ?? { sinceMs: here.nowMs, failures: 0 }, here);
    case 'active':
    case 'switching':
      // A move that was under way is too leisurely now, so a repair takes its place.
      return isCut(state.route) && here.isWanted ? repair(state.route, 'silence', here) : { state };
    case 'repairing': {
      const { route, request, outage } = state;
      const isFalseAlarm = outage.fault?.cause === 'silence' && !isCut(route);
      if (!isFalseAlarm || request?.message.eager) return { state };
      // The nodes ahead may have switched already, so a request is seen to its end.
      return { state: request ? { tag: 'reserving', route, request } : { tag: 'active', route } };
    }
    case 'draining':
      return { state: isCut(state.route) ? { tag: 'idle' } : state };
    case 'searching':
    case 'backoff':
    case 'reserving':
      return { state };
  }
}

/** The state of a path that has this route, or none, and no change under way. */
function settle(route: Route | undefined, here: Situation): Transition {
  return review(route ? { tag: 'active', route } : { tag: 'idle' }, here);
}

function search(outage: Outage, here: Situation): Transition {
  return { state: { tag: 'searching', outage, search: here.searchFor(outage, false) } };
}

/** The next hop is out of reach, or has no way on. */
function repair(route: Route, cause: Cause, here: Situation): Transition {
  const fault: Fault = { cause, link: [here.self, nextOf(route) ?? 0] };
  const repairs = here.repairsAt(route);
  if (!repairs && !here.isSource) return giveUp({ tag: 'active', route }, fault, here);
  const outage = { fault, sinceMs: here.nowMs, failures: 0 };
  return {
    state: { tag: 'repairing', route, outage, search: here.searchFor(outage, repairs) },
    actions: repairs || cause !== 'silence' ? [] : [{ type: 'salvage' }],
  };
}

/** The route is lost. Each relay tells the one before it, and the source searches. */
function giveUp(state: PathState, fault: Fault, here: Situation): Transition {
  const route = routeOf(state);
  if (!route) return { state };
  if (here.isSource) return search({ fault, sinceMs: here.nowMs, failures: 0 }, here);
  return {
    state: state.tag === 'reserving' ? { ...state, route: undefined } : { tag: 'idle' },
    messages: [notificationOf(here.label, route, fault, true)],
  };
}

function onSearchFailed(
  state: PathState,
  { refusal }: EventOf<'searchFailed'>,
  here: Situation,
): Transition {
  if (state.tag === 'switching') return settle(state.route, here);
  if (state.tag !== 'repairing' && state.tag !== 'searching') return { state };
  const { outage } = state;
  if (!here.isSource && outage.fault) return giveUp(state, outage.fault, here);
  return {
    state: { tag: 'backoff', outage: { ...outage, failures: outage.failures + 1 } },
    actions: [{ type: 'tellFailed', refusal }],
  };
}

function onRequest(
  state: PathState,
  { request, onward }: EventOf<'request'>,
  here: Situation,
): Transition {
  const { leg, proposal, isFollowed } = request;
  // By the link that the packets take, they cannot overtake it.
  const sent = { to: nextOf(leg), link: isFollowed ? leg.link : undefined, message: onward };
  if (proposal)
    return 'search' in state ? { state: { ...state, request }, messages: [sent] } : { state };
  // It is newer than anything here. Our own search ends, and starts again if this request fails.
  return {
    state: { tag: 'reserving', route: routeOf(state), request },
    messages: [...supersede(requestOf(state), leg, here), sent],
  };
}

function onTentative(state: PathState, { reservation }: EventOf<'tentative'>): Transition {
  if (!('request' in state) || !state.request) return { state };
  const { leg, proposal } = state.request;
  const rateBps = Math.min(leg.rateBps, reservation.rateBps);
  return {
    state: { ...state, request: { ...state.request, leg: { ...leg, rateBps }, isTentative: true } },
    messages: proposal ? [] : [{ to: previousOf(leg), message: reservation }],
  };
}

function onRequestFailed(
  state: PathState,
  { error }: EventOf<'requestFailed'>,
  here: Situation,
): Transition {
  if (!('request' in state) || !state.request) return { state };
  const { leg, proposal } = state.request;
  const next =
    state.tag === 'reserving'
      ? settle(state.route, here)
      : review({ ...state, request: undefined }, here);
  if (!proposal)
    return before(next, { messages: error && [{ to: previousOf(leg), message: error }] });
  return before(next, { actions: [{ type: 'resumeSearch', proposal, refusal: refusalIn(error) }] });
}

/** The reservation goes on toward the source, and the branch that the flow has left is released. */
function onReserved(state: PathState, event: EventOf<'reserved'>, here: Situation): Transition {
  const { route, reservation, isMergePoint } = event;
  const formerNext = nextOf(routeOf(state));
  const messages: Outgoing[] = [];
  if (!here.isSource) messages.push({ to: previousOf(route), message: reservation });
  if (formerNext && formerNext !== nextOf(route))
    messages.push({ to: formerNext, message: releaseOf(here.label, route) });
  if (isMergePoint) messages.push(...amendOf(here.label, route));
  const actions = [{ type: 'tellInstalled', change: changeIn(reservation) }] as const;
  return before(adopt(state, route, here), { messages, actions });
}

/** Takes a newer route. A request that is newer still goes on, and any search ends. */
function adopt(state: PathState, route: Route, here: Situation): Transition {
  const request = requestOf(state);
  if (request && compareVersions(request.leg, route) > 0)
    return { state: { tag: 'reserving', route, request } };
  return before(settle(route, here), { messages: supersede(request, route, here) });
}

/** The answer to another node's older request would now switch nothing, so it must not wait for one. */
function supersede(older: Request | undefined, by: PathVersion, here: Situation): Outgoing[] {
  if (!older || older.proposal || older.leg.initiator === by.initiator) return [];
  const error = errorOf(here.label, older.leg, 'superseded', here.self, by.revision);
  return [{ to: previousOf(older.leg), message: error }];
}

/** Packets still get through, so the path is reserved afresh while it carries them. */
function onDiverged(state: PathState, route: Route, here: Situation): Transition {
  if (state.tag === 'active' || state.tag === 'switching')
    return { state: { tag: 'switching', route, search: here.resignal() } };
  return { state: routeOf(state) && 'route' in state ? { ...state, route } : state };
}

function onDisowned(state: PathState, here: Situation): Transition {
  // The request has probably failed. The packets wait for word of it.
  if ('request' in state && state.request?.isFollowed) {
    const request = { ...state.request, isFollowed: false };
    // An older route through the same neighbour would only have them sent back again.
    if (state.tag === 'reserving' && nextOf(state.route) === nextOf(request.leg))
      return { state: { tag: 'reserving', request } };
    return { state: { ...state, request } };
  }
  switch (state.tag) {
    case 'active':
    case 'switching':
      return repair(state.route, 'lostState', here);
    case 'reserving':
      return { state: { ...state, route: undefined } };
    case 'draining':
      return { state: { tag: 'idle' } };
    default:
      return { state };
  }
}

function onReleased(state: PathState): Transition {
  switch (state.tag) {
    case 'active':
    case 'switching':
      return {
        state: isCut(state.route) ? { tag: 'idle' } : { tag: 'draining', route: state.route },
      };
    case 'reserving':
      return { state: { ...state, route: undefined } };
    case 'idle':
    case 'draining':
      return { state };
    default:
      return { state: { tag: 'idle' } };
  }
}

function isCut({ link }: Route): boolean {
  return !!link && !link.isUp;
}

/** Puts some messages and actions ahead of a transition's own. */
function before(next: Transition, first: Omit<Transition, 'state'>): Transition {
  return {
    state: next.state,
    messages: [...(first.messages ?? []), ...(next.messages ?? [])],
    actions: [...(first.actions ?? []), ...(next.actions ?? [])],
  };
}
