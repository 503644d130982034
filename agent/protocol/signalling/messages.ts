// Builds and reads the small messages of signalling. path-request.ts does so for the large one.
import { MAX_U32 } from '../../../codecs/mesh/fields.js';
import { packLinkClass, unpackLinkClass } from '../../../codecs/mesh/link-class.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { CAUSES, CONSTRAINTS, STEPS } from '../../../codecs/mesh/vocabularies.js';
import type { Constraint } from '../../../codecs/mesh/vocabularies.js';
import { hopDelayUs } from './hop-delay.js';
import type { Outgoing } from './path-state.js';
import { previousOf } from './route.js';
import type { Fault, Hop, Leg, PathChange, Proposal, Refusal, Route } from './route.js';
import type { PathVersion } from './version.js';

type Reservation = MessageOf<'reservation'>;
type PathError = MessageOf<'pathError'>;

export function reservationOf(label: number, leg: Leg, delayUs: number): Reservation {
  const { revision, initiator, rateBps } = leg;
  return { type: 'reservation', label, revision, initiator, path: [...leg.path], delayUs, rateBps };
}

/** What an initiator adds to the reservation, for the source to tell its application. */
export function storyOf(
  { cause, step, sinceMs, faultLink }: Proposal,
  nowMs: number,
): Partial<Reservation> {
  const tookMs = Math.min(MAX_U32, Math.round(nowMs - sinceMs));
  return {
    cause: CAUSES.code(cause),
    step: STEPS.code(step),
    tookMs,
    faultLink: faultLink && [...faultLink],
  };
}

export function changeIn({
  cause = 0,
  step = 0,
  tookMs = 0,
  faultLink = [],
}: Reservation): PathChange {
  const [from, to] = faultLink;
  return {
    cause: CAUSES.name(cause),
    step: STEPS.name(step),
    tookMs,
    faultLink: from && to ? [from, to] : undefined,
  };
}

export function packHops(hops: readonly Hop[]): Pick<Reservation, 'linkClasses' | 'radios'> {
  if (hops.length === 0) return {};
  const radios = hops.map(({ radio }, at) => (radio === hops[at - 1]?.radio ? '' : radio));
  while (radios.at(-1) === '') radios.pop();
  return { linkClasses: Buffer.from(hops.map((hop) => packLinkClass(hop.class))), radios };
}

export function hopsIn({ linkClasses, radios = [] }: Reservation): Hop[] {
  let radio = '';
  return Array.from(linkClasses ?? [], (byte, at) => {
    radio = radios[at] || radio;
    return { radio, class: unpackLinkClass(byte) };
  });
}

/** With `newest`, the initiator learns which revision its next request must pass. */
export function errorOf(
  label: number,
  { revision, initiator }: PathVersion,
  reason: Constraint,
  at: number,
  newest?: number,
): PathError {
  const constraint = CONSTRAINTS.code(reason);
  return { type: 'pathError', label, revision, initiator, constraint, at, newest };
}

export function refusalIn(error?: PathError): Refusal | undefined {
  return error && { constraint: CONSTRAINTS.name(error.constraint), at: error.at };
}

export function releaseOf(label: number, by: PathVersion, backTo?: number): MessageOf<'release'> {
  return { type: 'release', label, revision: by.revision, initiator: by.initiator, backTo };
}

/** Tells the node before of a link that is failing, or `broken` beyond repair. */
export function notificationOf(
  label: number,
  route: Route,
  fault: Fault,
  broken: boolean,
): Outgoing {
  const [{ revision, initiator }, [from, to]] = [route, fault.link];
  const cause = CAUSES.code(fault.cause);
  return {
    to: previousOf(route),
    message: { type: 'notification', label, revision, initiator, cause, from, to, broken },
  };
}

/** Tells the next node, if there is one, of the new way to it. */
export function amendOf(label: number, route: Route): Outgoing[] {
  const { revision, initiator, path, delayUs, link } = route;
  if (!link) return [];
  const upstreamUs = Math.min(MAX_U32, route.upstreamUs + hopDelayUs(link));
  const news = { label, revision, initiator, path: [...path], delayUs, upstreamUs };
  return [{ to: link.peer, message: { type: 'amend', ...news } }];
}
