import { MAX_U32 } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Constraint } from '../../../codecs/mesh/vocabularies.js';
import type { LinkLayer } from '../link/link-layer.js';
import { withMaxTier } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import type { Context } from '../support/context.js';
import type { Admission, Verdict } from './admission.js';
import { mergedWith, withOwnStart } from './merge.js';
import {
  errorOf,
  hopsIn,
  packHops,
  refusalIn,
  releaseOf,
  reservationOf,
  storyOf,
} from './messages.js';
import { passedOn, requestFor } from './path-request.js';
import type { PathRequest } from './path-request.js';
import type { PathTable } from './path-table.js';
import type { Path } from './path.js';
import { isMove, nextOf, previousOf, sourceOf, upstreamOf } from './route.js';
import type { Leg, Proposal, Request } from './route.js';
import { CONFIRM_HOP_TIMES } from './tunables.js';
import { compareVersions } from './version.js';

type Reservation = MessageOf<'reservation'>;

/** Gives a repair's request another way on from this node, if there is one that it can admit. */
export type Bypass = (
  path: Path,
  request: PathRequest,
  obstacle: Constraint,
) => { request: PathRequest; verdict: Verdict } | undefined;

interface Parts {
  readonly context: Context;
  readonly links: LinkLayer;
  readonly neighbors: NeighborTable;
  readonly paths: PathTable;
  readonly admission: Admission;
}

/**
 * The messages that set up every path, new or repaired. A path request travels from its initiator
 * toward the destination, and each node sets airtime aside or sends a path error back. The reservation
 * returns, switching each node over, and goes on to the source. This class checks each message, and
 * makes it an event for the flow's path.
 */
export class PathSetup {
  constructor(
    private readonly parts: Parts,
    private readonly bypass: Bypass,
  ) {
    const { links } = parts;
    links.on('pathRequest', (request, link) =>
      this.onRequest(withMaxTier(request, link.peerClass), link.peer),
    );
    links.on('reservation', (reservation, link) => this.onReservation(reservation, link.peer));
    links.on('pathError', (error, link) => this.onError(error, link.peer));
  }

  /** Asks for a path that this node's search has found. */
  propose(path: Path, proposal: Proposal): void {
    const { context, admission } = this.parts;
    const message = requestFor(path, proposal);
    const verdict = admission.judge(path, message);
    if (typeof verdict !== 'string') return this.accept(path, verdict, { message, proposal });
    const error = errorOf(path.label, message, verdict, context.id);
    // The request under way is this proposal's tentative one, or one that it was to replace.
    const isOwn = path.request?.proposal === proposal;
    if (path.request) path.handle({ type: 'requestFailed', error });
    if (!isOwn) proposal.failed(refusalIn(error));
  }

  /** A request that was sent on this link will have no answer. */
  linkFailed(path: Path, link: Link): void {
    const { request } = path;
    if (request?.leg.link !== link) return;
    const tried = [...(request.tried ?? []), link.peer];
    if (!request.proposal && this.steerRound(path, request.message, 'link', tried)) return;
    const error = errorOf(path.label, request.leg, 'link', this.parts.context.id);
    path.handle({ type: 'requestFailed', error });
  }

  private onRequest(message: PathRequest, from: number): void {
    const { context, admission, neighbors } = this.parts;
    const index = message.path.indexOf(context.id);
    if (message.path[index - 1] !== from || message.path[0] !== sourceOf(message.label))
      return context.counters.drop('malformedMessage');
    const path = this.pathFor(message, from);
    if (!path)
      return neighbors.send(from, errorOf(message.label, message, 'tableFull', context.id));
    const verdict = path.isNewer(message) ? admission.judge(path, message) : 'superseded';
    if (typeof verdict !== 'string') this.accept(path, verdict, { message });
    else if (!this.steerRound(path, message, verdict)) this.refuse(path, message, verdict);
  }

  private pathFor(message: PathRequest, from: number): Path | undefined {
    const { paths } = this.parts;
    const { label, epoch, port, rateBps = 0 } = message;
    const [known, destination = 0] = [paths.get(label), message.path.at(-1)];
    if (known?.epoch === epoch && known.destination === destination) return known;
    if (known) paths.remove(known);
    const sponsors = { neighbor: from, source: sourceOf(label) };
    return paths.add({ label, epoch, port, destination }, sponsors, rateBps);
  }

  /** A neighbour that has had the request already would only refuse it, and send its packets back again. */
  private steerRound(
    path: Path,
    message: PathRequest,
    obstacle: Constraint,
    tried?: readonly number[],
  ): boolean {
    const way = this.bypass(path, message, obstacle);
    if (!way || tried?.slice(0, -1).includes(nextOf(way.verdict.leg) ?? 0)) return false;
    this.accept(path, way.verdict, { message: way.request, tried });
    return true;
  }

  private refuse(path: Path, message: PathRequest, constraint: Constraint): void {
    const { context, neighbors } = this.parts;
    const previous = message.path[message.path.indexOf(context.id) - 1] ?? 0;
    const newest = path.noteRevision(message.revision);
    neighbors.send(previous, errorOf(path.label, message, constraint, context.id, newest));
    if (message.eager) path.refusePacketsFrom(previous);
  }

  /** The destination and a merge point answer a request. Any other node sends it on. */
  private accept(path: Path, { leg, isContested }: Verdict, request: Omit<Request, 'leg'>): void {
    const { links, neighbors } = this.parts;
    const { message, proposal } = request;
    if (message.broken && !proposal) this.releaseStump(path, leg);
    const merged = mergedWith(path, leg, message);
    if (merged) {
      const restUs = Math.max(0, merged.delayUs - merged.upstreamUs);
      const delayUs = Math.min(MAX_U32, message.delayUs + restUs);
      if (delayUs > 1000 * (message.maxDelayMs ?? Infinity))
        return this.refuse(path, message, 'delay');
      const answer = {
        ...reservationOf(path.label, leg, delayUs),
        ...packHops(merged.hops.slice(1)),
      };
      return this.install(path, leg, answer, true);
    }
    // Rivals for one channel need share no node, so a new flow that takes much of it is announced first.
    const isRisky = isContested && !message.replaces && !message.eager;
    const tentative = message.tentative || isRisky || undefined;
    if (leg.link) {
      const onward = {
        ...passedOn(path, message, leg, links.hopTimeAt(leg.link.class.tier)),
        ...links.fieldsOf(leg.filter),
        tentative,
      };
      const isFollowed = message.eager;
      return path.handle({ type: 'request', request: { ...request, leg, isFollowed }, onward });
    }
    const reservation = reservationOf(path.label, leg, message.delayUs);
    if (tentative) neighbors.send(previousOf(leg), { ...reservation, tentative });
    else this.install(path, leg, reservation);
  }

  /** A release cannot cross a break, so the node where a new path rejoins frees the stump beyond it. */
  private releaseStump({ route, previous, label }: Path, leg: Leg): void {
    const { neighbors } = this.parts;
    if (!route?.rateBps || !previous || leg.path.includes(previous)) return;
    const backTo = upstreamOf(route).findLast((node) => leg.path.includes(node));
    if (neighbors.get(previous)?.isUp) neighbors.send(previous, releaseOf(label, leg, backTo));
  }

  private onReservation(reservation: Reservation, from: number): void {
    const { context, paths } = this.parts;
    const path = paths.get(reservation.label);
    if (!path) return context.counters.drop('staleMessage');
    const { request, route, lastRoute } = path;
    const answered = request && compareVersions(request.leg, reservation) === 0 && request;
    // Upstream of the initiator there was no request: the same leg just becomes part of a newer path.
    const leg = answered ? answered.leg : reservation.tentative ? undefined : route;
    const index = reservation.path.indexOf(context.id);
    const fits = leg?.link?.peer === from && index >= 0 && reservation.path[index + 1] === from;
    const isNews = !lastRoute || compareVersions(reservation, lastRoute) > 0;
    if (!fits || !isNews || (index === 0) !== (leg.index === 0)) {
      context.counters.drop('staleMessage');
      // We had given up on it, but those beyond have switched, and their way back is not our way on.
      const isMissed = leg && isNews && reservation.initiator === context.id;
      if (isMissed && route && !request) path.handle({ type: 'diverged', route });
    } else if (answered) {
      this.onGranted(path, answered, reservation);
    } else {
      const nodes = withOwnStart(leg, reservation.path, index) ?? reservation.path;
      this.install(path, leg, { ...reservation, path: nodes });
    }
  }

  private onGranted(
    path: Path,
    { leg, proposal, message }: Request,
    reservation: Reservation,
  ): void {
    const { context, links } = this.parts;
    if (reservation.tentative) {
      path.handle({ type: 'tentative', reservation });
      if (!proposal) return;
      // The random part lets one of two rivals confirm first.
      const waitMs =
        CONFIRM_HOP_TIMES *
        links.hopTimeAt(leg.filter.maxTier) *
        (1 + 1.5 * context.random.fraction());
      const confirm = (): unknown =>
        path.request?.message === message && this.propose(path, proposal);
      return void context.clock.after(waitMs, confirm);
    }
    const former = path.lastRoute;
    const isSame = former?.link === leg.link && former?.path.join() === leg.path.join();
    if (proposal && isMove(proposal.cause) && !isSame) context.counters.routeChanges++;
    const story = proposal && storyOf(proposal, context.clock.nowMs());
    this.install(path, leg, { ...reservation, ...story });
  }

  private install(path: Path, leg: Leg, reservation: Reservation, isMergePoint?: boolean): void {
    const { id, clock } = this.parts.context;
    const { revision, initiator, path: nodes, delayUs } = reservation;
    const rateBps = Math.min(leg.rateBps, reservation.rateBps);
    const news = { revision, initiator, path: nodes, index: nodes.indexOf(id), rateBps, delayUs };
    const own = leg.link ? [{ radio: leg.link.iface.publicName, class: leg.link.class }] : [];
    const hops = [...own, ...hopsIn(reservation)].slice(0, nodes.length - 1 - news.index);
    const route = { ...leg, ...news, hops, installedAtMs: clock.nowMs() };
    path.handle({
      type: 'reserved',
      route,
      reservation: { ...reservation, rateBps, ...packHops(hops) },
      isMergePoint,
    });
  }

  private onError(error: MessageOf<'pathError'>, from: number): void {
    const { context, paths } = this.parts;
    const path = paths.get(error.label);
    const leg = path?.request?.leg;
    if (!path || leg?.link?.peer !== from || compareVersions(leg, error) !== 0)
      return context.counters.drop('staleMessage');
    path.noteRevision(error.newest);
    path.handle({ type: 'requestFailed', error });
  }
}
