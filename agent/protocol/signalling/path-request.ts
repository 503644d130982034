import { MAX_U32 } from '../../../codecs/mesh/fields.js';
import { packPriority } from '../../../codecs/mesh/link-class.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { hopDelayUs } from './hop-delay.js';
import { baseAfter } from './merge.js';
import type { Path } from './path.js';
import { upstreamOf } from './route.js';
import type { Leg, Proposal } from './route.js';
import { MAX_REQUEST_MS } from './tunables.js';

export type PathRequest = MessageOf<'pathRequest'>;

/** The request that sets a proposal on its way, as the path's next version. */
export function requestFor(path: Path, proposal: Proposal): PathRequest {
  const { label, epoch, port, route, demand, tag, treatment } = path;
  const terms = demand ?? route;
  const rateBps = (proposal.rateBps ?? path.wantedBps) || undefined;
  // A flow that had to make room has been released all along its path.
  const booked = proposal.cause === 'makeRoom' ? route : path.bookedAhead;
  // A tentative reservation is confirmed by a request that replaces it.
  const replaced = path.request?.isTentative ? path.request.leg : booked;
  // A new rate, or state that disagrees, concerns every node to the end.
  const mayMerge =
    proposal.cause !== 'lostState' &&
    (rateBps ?? 0) === route?.rateBps &&
    (!rateBps || terms?.packetBytes === route.packetBytes);
  return {
    type: 'pathRequest',
    label,
    epoch,
    port,
    ...path.nextVersion(),
    path: [...(route ? upstreamOf(route) : []), ...proposal.path],
    timeoutMs: Math.min(MAX_REQUEST_MS, Math.ceil(proposal.timeoutMs)),
    delayUs: route?.upstreamUs ?? 0,
    base: mayMerge ? route.revision : undefined,
    eager: (proposal.eager && tag === 'repairing') || undefined,
    broken: (!!booked?.rateBps && tag !== 'switching') || undefined,
    maxDelayMs: terms?.maxDelayMs,
    maxLossPpm: terms?.maxLoss && Math.round(1e6 * terms.maxLoss),
    ...proposal.filter,
    priority: packPriority(proposal.filter.priority),
    maxAgeMs: treatment.maxAgeMs,
    holdMs: treatment.holdMs,
    copies: treatment.copies,
    copyOf: terms?.copyOf,
    ...(rateBps && {
      rateBps,
      minRateBps: Math.min(rateBps, proposal.minRateBps),
      packetBytes: terms?.packetBytes,
      floorBps: terms?.floorBps,
      splits: terms?.splits,
    }),
    ...(replaced?.rateBps && { replaces: [...replaced.path], replacesBps: replaced.rateBps }),
  };
}

/** The request as the next node gets it. */
export function passedOn(
  path: Path,
  request: PathRequest,
  leg: Leg,
  hopTimeMs: number,
): PathRequest {
  const { timeoutMs, delayUs } = request;
  return {
    ...request,
    base: baseAfter(path, request),
    // The reservation gets to the next node a hop sooner, and the request a hop later.
    timeoutMs: Math.ceil(Math.max(0.9 * timeoutMs, timeoutMs - 2 * hopTimeMs)),
    rateBps: leg.rateBps || undefined,
    delayUs: Math.min(MAX_U32, delayUs + (leg.link ? hopDelayUs(leg.link) : 0)),
  };
}
