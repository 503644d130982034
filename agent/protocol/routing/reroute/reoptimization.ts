import type { Uses } from '../services.js';
import type { Path } from '../../signalling/path.js';
import type { Route } from '../../signalling/route.js';
import { cleanCost } from '../../neighbors/metric.js';
import { along, move } from '../path-search.js';
import type { SearchParts, Step } from '../path-search.js';
import { Backoff } from './backoff.js';
import { betterLink, findShortcut, isDependable, isLosing } from '../shortcut.js';
import type { Mechanism } from '../mechanism.js';

/** Looking for a shortcut sends nothing, so it can be done often enough to follow nodes that move. */
const REVIEW_MS = 500;
/** One good review may be a peak of the fading, and each further one delays the move. */
const LASTING_REVIEWS = 2;
/** A link that costs this many clean hops is left at the first chance. */
const POOR_HOPS = 3;
/** A turn is time for a node upstream to move the flow. The count is capped, or a long path's end would wait for seconds. */
const TURN_MS = 200;
const MAX_TURNS = 4;
/** A shortcut that keeps failing is still tried about twice a minute, in case room has come free. */
const MAX_DOUBLINGS = 6;
/** A noisy signal recovers for moments, so for this long a flow stays off the hop that it has left. */
const NO_RETURN_MS = 10_000;

/** A better path from this node on, which keeps away from `excluded`. */
export type Suggestion = (
  flow: Path,
  route: Route,
  excluded: readonly number[],
) => number[] | undefined;

type Parts = SearchParts & Uses<'neighbors' | 'admission'>;

/** Moves a working flow onto a better path: a shorter one, or a data radio that is back. */
export class Reoptimization implements Mechanism {
  private readonly backoff = new Backoff(MAX_DOUBLINGS);
  private readonly betterReviews = new WeakMap<Path, number>();
  private readonly hops = new WeakMap<Path, { next?: number; left?: number; leftAtMs: number }>();

  constructor(
    private readonly parts: Parts,
    private readonly suggest?: Suggestion,
  ) {}

  routeInstalled(flow: Path): void {
    this.noteHop(flow);
    this.betterReviews.delete(flow);
    this.awaitTurn(flow);
  }

  private get nowMs(): number {
    return this.parts.context.clock.nowMs();
  }

  private noteHop(flow: Path): void {
    const left = this.hops.get(flow)?.next;
    if (left !== flow.next) this.hops.set(flow, { next: flow.next, left, leftAtMs: this.nowMs });
  }

  /** Nodes nearer the source go first, as they may make the later ones' changes needless. */
  private awaitTurn(flow: Path): void {
    const { nowMs, backoff } = this;
    const turnAtMs = nowMs + TURN_MS * (1 + Math.min(MAX_TURNS, flow.route?.index ?? 0));
    const dueMs = backoff.untilMs(flow);
    backoff.reset(flow);
    backoff.pause(flow, dueMs > nowMs ? Math.min(dueMs, turnAtMs) : turnAtMs);
  }

  review(flow: Path): void {
    const { nowMs, backoff } = this;
    const { route } = flow;
    // A shortcut would lead second copies back onto the path of the first.
    if (!route || route.copyOf || !flow.isSteady || !backoff.allows(flow, nowMs)) return;
    backoff.pause(flow, nowMs + REVIEW_MS);
    const steps = this.shortcut(flow, route) ?? this.dataRadio(flow, route);
    const failed = (): void => backoff.fail(flow, this.nowMs, REVIEW_MS);
    // A way round a link that is failing is no shortcut, though it is found as one.
    const { link } = route;
    const trouble = steps && link && this.parts.neighbors.get(link.peer)?.trouble(link);
    const cause = trouble ?? (link && isLosing(link, nowMs) ? 'retries' : 'shortcut');
    const faultLink =
      cause === 'shortcut' ? undefined : ([this.parts.context.id, flow.next ?? 0] as const);
    if (steps) move(this.parts, flow, { steps, cause, faultLink, failed });
  }

  /** Repairs and movement leave a path longer than it need be. */
  private shortcut(flow: Path, route: Route): readonly Step[] | undefined {
    const { left, leftAtMs = 0 } = this.hops.get(flow) ?? {};
    const excluded = left && this.nowMs - leftAtMs < NO_RETURN_MS ? [left] : [];
    const path =
      findShortcut(this.parts, route, excluded, flow.filter()) ??
      this.suggest?.(flow, route, excluded);
    return this.hasLasted(flow, route, path) && path ? along('detour', path) : undefined;
  }

  /** Where links fade their costs wander, so a way that saves no hop must stay better for a while, unless ours is poor. */
  private hasLasted(flow: Path, { link }: Route, path: number[] | undefined): boolean {
    const reviews = path ? (this.betterReviews.get(flow) ?? 0) + 1 : 0;
    this.betterReviews.set(flow, reviews);
    if (!link?.iface.isFading) return true;
    const cost = this.parts.neighbors.get(link.peer)?.cost(link) ?? 0;
    const isShorter = !!path && path.length < flow.onward.length;
    return isShorter || reviews >= LASTING_REVIEWS || cost >= POOR_HOPS * cleanCost(link.iface);
  }

  /** Returns to a data radio from the radio that stood in for it. */
  private dataRadio(flow: Path, route: Route): readonly Step[] | undefined {
    // Leaving a link in trouble is for MakeBeforeBreak, which tells the true cause.
    if (route.link && this.parts.neighbors.get(route.link.peer)?.trouble(route.link)) return;
    const link = betterLink(this.parts, flow);
    const isBetter =
      link && link.iface.role !== route.link?.iface.role && isDependable(this.parts, link);
    return isBetter ? along('samePath', flow.onward) : undefined;
  }
}
