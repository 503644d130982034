import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { CAUSES } from '../../../codecs/mesh/vocabularies.js';
import type { Forwarder } from '../dataplane/forwarder.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import type { Context } from '../support/context.js';
import { continuesAs, withOwnEnd } from './merge.js';
import { notificationOf, releaseOf } from './messages.js';
import type { PathTable } from './path-table.js';
import type { Path } from './path.js';
import { sourceOf } from './route.js';
import type { Fault } from './route.js';
import { STRAGGLER_HOP_TIMES } from './tunables.js';
import { compareVersions } from './version.js';

interface Parts {
  readonly context: Context;
  readonly links: LinkLayer;
  readonly neighbors: NeighborTable;
  readonly forwarder: Forwarder;
  readonly paths: PathTable;
}

/**
 * The messages of a path that stands. Refreshes, amendments and releases travel downstream, and
 * notifications upstream. Like `PathSetup`, it checks each and makes it an event for the flow's path.
 */
export class PathMaintenance {
  constructor(
    private readonly parts: Parts,
    /** The path of one of our own flows still works, but a relay says that it will not for long. */
    private readonly failing: (path: Path, fault: Fault) => void,
  ) {
    const { links } = parts;
    links.on('refresh', ({ label }, link) => this.onRefresh(label, link));
    links.on('amend', (amend, link) => this.onAmend(amend, link));
    links.on('release', (release, link) => this.onRelease(release, link));
    links.on('notification', (notification, link) => this.onNotification(notification, link.peer));
    links.on('unexpected', ({ label }, link) => this.onUnexpected(label, link.peer));
  }

  /** Keeps an idle path's soft state, from here to the destination. */
  refresh({ entry, next, label }: Path): void {
    const { context, forwarder, neighbors } = this.parts;
    forwarder.touch(entry, context.clock.nowMs());
    if (next) neighbors.send(next, { type: 'refresh', label });
  }

  /**
   * A repair on a branch that the flow had left can take over the rest of its path, unknown to the
   * source. Packets then keep coming from a node that is not upstream, which must signal afresh.
   */
  checkIngress({ route, previous, entry, label, tag }: Path): void {
    const { ingress, usedAtMs } = entry;
    if (!route || !ingress || ingress.peer === previous || tag !== 'active') return;
    const settledMs = STRAGGLER_HOP_TIMES * this.parts.links.hopTimeAt(ingress.class.tier);
    if (usedAtMs - route.installedAtMs < settledMs) return;
    entry.ingress = undefined;
    this.parts.neighbors.send(ingress.peer, { type: 'unexpected', label });
  }

  /** Tells the source of a link that still works, but is failing or congested. */
  warnSource({ label, route }: Path, fault: Fault): void {
    if (!route) return;
    const { to, message } = notificationOf(label, route, fault, false);
    this.parts.neighbors.send(to, message);
  }

  /** Frees the path beyond this node. */
  releaseAhead(path: Path): void {
    if (path.route) this.passOn(path.next, releaseOf(path.label, path.nextVersion()));
  }

  /** Takes a flow's reservation away. Its source must ask again, like any newcomer. */
  evict(path: Path): void {
    const link = [this.parts.context.id, path.next ?? 0] as const;
    this.releaseAhead(path);
    path.handle({ type: 'broken', fault: { cause: 'makeRoom', link } });
  }

  private onRefresh(label: number, from: Link): void {
    const path = this.parts.paths.get(label);
    if (path?.previous !== from.peer) return from.send({ type: 'unexpected', label });
    if (path.entry.ingress?.peer !== from.peer) path.entry.ingress = undefined;
    this.refresh(path);
  }

  private onAmend(amend: MessageOf<'amend'>, from: Link): void {
    const { context, paths } = this.parts;
    const { label, revision, initiator, path: nodes, delayUs, upstreamUs } = amend;
    const [path, index] = [paths.get(label), nodes.indexOf(context.id)];
    const isStale = path?.lastRoute && compareVersions(amend, path.lastRoute) <= 0;
    if (isStale || nodes[index - 1] !== from.peer || nodes[0] !== sourceOf(label))
      return context.counters.drop('staleMessage');
    const route = path?.route;
    const joined = route && withOwnEnd(route, nodes, index);
    if (!route || !joined) return from.send({ type: 'unexpected', label });
    if (continuesAs(route, nodes, index)) {
      const news = { revision, initiator, path: nodes, index, delayUs, upstreamUs };
      const installedAtMs = context.clock.nowMs();
      return path.handle({ type: 'amended', route: { ...route, ...news, installedAtMs } });
    }
    // Two repairs have crossed. Only this node knows both, so it must make one path of them.
    path.noteRevision(revision);
    path.handle({ type: 'diverged', route: { ...route, path: joined, index, upstreamUs } });
  }

  private onRelease(release: MessageOf<'release'>, from: Link): void {
    const { context, paths } = this.parts;
    const { label, initiator, backTo } = release;
    // The link may be about to break, and its sender would then resend all that it still keeps.
    from.acknowledgeNow();
    const path = paths.get(label);
    if (!path?.route || compareVersions(path.route, release) >= 0 || backTo === context.id) return;
    // Only the source may end the flow at the destination, and nobody at the source.
    const isFromSource = initiator === path.source && !backTo;
    if (path.role === 'source' || (path.role === 'destination' && !isFromSource)) return;
    const onward = backTo ? path.previous : path.next;
    path.handle({ type: 'released' });
    if (onward !== backTo) this.passOn(onward, release);
  }

  private passOn(to: number | undefined, release: MessageOf<'release'>): void {
    const { neighbors } = this.parts;
    if (to && neighbors.get(to)?.isUp) neighbors.send(to, release);
  }

  private onNotification(notification: MessageOf<'notification'>, sender: number): void {
    const { label, cause, from, to, broken } = notification;
    const path = this.parts.paths.get(label);
    if (!path?.route || path.next !== sender || compareVersions(notification, path.route) < 0)
      return this.parts.context.counters.drop('staleMessage');
    const fault: Fault = { cause: CAUSES.name(cause), link: [from, to] };
    if (broken) path.handle({ type: 'broken', fault });
    else if (path.role === 'source') this.failing(path, fault);
    else this.warnSource(path, fault);
  }

  private onUnexpected(label: number, sender: number): void {
    const path = this.parts.paths.get(label);
    if (path?.entry.rule.egress?.peer === sender) path.handle({ type: 'disowned' });
  }
}
