import type { ForwardingRule } from '../dataplane/forwarding-entry.js';
import type { Treatment } from '../dataplane/treatment.js';
import { requestOf } from './path-state.js';
import type { PathState } from './path-state.js';
import { previousOf, upstreamOf } from './route.js';
import type { Leg } from './route.js';

/** What a node knows of a flow besides its path's state. */
interface Surroundings {
  readonly role: 'source' | 'relay' | 'destination';
  readonly newestRevision: number;
  readonly refusedPeer?: number;
  readonly treatment: Treatment;
}

/** The rule that a state gives the flow's packets. What it leaves open stays as in the `former` one. */
export function ruleFor(
  state: PathState,
  former: ForwardingRule,
  { role, newestRevision, refusedPeer, treatment }: Surroundings,
): ForwardingRule {
  const [route, request] = ['route' in state ? state.route : undefined, requestOf(state)];
  const leg = request?.message.eager ? request.leg : (route ?? request?.leg);
  const egress = egressLegOf(state)?.link;
  const isSalvaged = state.tag === 'idle' && role === 'relay';
  const otherwise = role === 'destination' ? 'deliver' : isSalvaged ? 'salvage' : 'wait';
  const isUpstream = [route, request?.leg].some((one) => previousOf(one) === refusedPeer);
  return {
    action: egress ? 'forward' : otherwise,
    egress,
    stage: request?.isFollowed ? 'eager' : state.tag === 'draining' ? 'draining' : undefined,
    revision: egress && leg ? leg.revision : newestRevision,
    upstream: leg ? upstreamOf(leg) : former.upstream,
    excludedPeer: isUpstream || role !== 'relay' ? undefined : refusedPeer,
    rateBps: leg?.rateBps ?? 0,
    treatment,
    hops: leg ? leg.path.length - 1 : former.hops,
    delayUs: route?.delayUs ?? former.delayUs,
    maxDelayMs: leg?.maxDelayMs,
  };
}

function egressLegOf(state: PathState): Leg | undefined {
  const request = requestOf(state);
  if (request?.message.eager) return request.isFollowed ? request.leg : undefined;
  return state.tag !== 'repairing' && 'route' in state ? state.route : undefined;
}
