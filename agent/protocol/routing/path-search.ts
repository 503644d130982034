import { MAX_PATH_NODES } from '../../../codecs/mesh/fields.js';
import type { Cause, StepName } from '../../../codecs/mesh/vocabularies.js';
import { ANY_TIER } from '../link/link-policy.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { Search } from '../signalling/path-state.js';
import type { Path } from '../signalling/path.js';
import type { NodePair, Refusal } from '../signalling/route.js';
import { includesLink } from './finder.js';
import type { Finder, PathQuery } from './finder.js';
import type { Uses } from './services.js';

/** Each refusal rules out one link or node. After this many, the next step is likelier to succeed. */
const TRIES_PER_STEP = 3;
/** After this many refusals what we know of the way is stale, and packets would only go there and back. */
const EAGER_REFUSALS = 3;
/** A request may meet a dead link, whose finding takes several hop times. */
const SPARE_HOP_TIMES = 24;
/** A way round is often a hop longer, and an adaptive flow would rather slow down than wait. */
const KEPT_RATE_SHARE = 0.6;

/** How often a better tier is tried while a slow one is awaited, and how often it may cut that short. */
const MEANWHILE = { hopTimes: 24, interruptions: 3 };

/** The links and nodes that one step may use. */
export interface Scope {
  readonly maxTier: number;
  /** The part of the old path that it keeps may be of this tier, if that is worse. */
  readonly keptTier?: number;
  readonly avoidNodes?: readonly number[];
  readonly avoidLinks?: readonly NodePair[];
  readonly avoidRadio?: string;
  readonly maxHopCost?: number;
}

export interface Step {
  readonly name: StepName;
  readonly find: Finder;
  /** What to keep away from: the node beyond the bad link, just that link, or nothing. */
  readonly exclude: 'node' | 'link' | 'nothing';
  /** The flow's least rate will do, in place of the one it has. */
  readonly mayLowerRate?: boolean;
  readonly strongOnly?: boolean;
  readonly onlyAtSource?: boolean;
  /** Its paths are seldom refused, so after a break the packets go right behind the request. */
  readonly eager?: boolean;
  /** Links that earlier steps found down get another chance. */
  readonly afresh?: boolean;
  /** By default, links that are no worse than those that the flow has. */
  readonly scope?: Scope;
}

export interface Plan {
  /** Each is taken only if the one before fails. */
  readonly steps: readonly Step[];
  readonly cause: Cause;
  /** When the trouble began, if not just now. */
  readonly sinceMs?: number;
  readonly badLink?: NodePair;
  /** The link to blame, if it is not the one to avoid. */
  readonly faultLink?: NodePair;
  /** While a step waits for a slow tier, these keep looking on the best, which may be back sooner. */
  readonly meanwhile?: readonly Step[];
  readonly soundOnly?: boolean;
  /** In place of the rate that the flow has. */
  readonly minRateBps?: number;
  /** Stretches the wait for a reservation, since a path can be slower than our own links suggest. */
  readonly timeoutFactor?: number;
  /** Every step has failed, and the path has been told. */
  failed?(): void;
}

export type SearchParts = Uses<'context' | 'links' | 'setup'>;

/** The single step of trying a path that is known already. */
export function along(name: StepName, path: readonly number[], rateBps?: number): readonly Step[] {
  const find: Finder = ({ avoidLinks }, answer) =>
    answer(avoidLinks[0] ? undefined : path, rateBps);
  return [{ name, find, exclude: 'nothing' }];
}

/** Has a flow that works look for another path or rate, unless it is idle or being changed already. */
export function move(parts: SearchParts, flow: Path, plan: Plan): void {
  if (flow.isSteady) flow.handle({ type: 'move', search: new PathSearch(parts, flow, plan) });
}

/** Takes a plan's steps in turn, and proposes each path that it finds, until one is reserved. */
export class PathSearch implements Search {
  private readonly refusedNodes: number[] = [];
  /** Each with the least rate that it is known not to carry. */
  private readonly refusedLinks: { link: NodePair; fromBps: number }[] = [];
  private readonly sinceMs: number;
  /** The last refusal for want of bandwidth or time. */
  private shortage?: Refusal;
  /** The step under way. The answers to any other are ignored. */
  private current?: Step;
  private interruptions = 0;
  private refusals = 0;

  constructor(
    private readonly parts: SearchParts,
    private readonly flow: Path,
    private readonly plan: Plan,
  ) {
    this.sinceMs = plan.sinceMs ?? parts.context.clock.nowMs();
  }

  start(): void {
    this.take(0, 1);
    if (this.plan.meanwhile && this.plan.steps.some((step) => isSlowerThan(0, step)))
      this.lookMeanwhile(0);
  }

  private get isRunning(): boolean {
    return this.flow.search === this;
  }

  private take(index: number, tryNumber: number): void {
    if (!this.isRunning) return;
    const step = this.plan.steps[index];
    if (!step) {
      this.flow.handle({ type: 'searchFailed', refusal: this.shortage });
      return this.plan.failed?.();
    }
    if (step.onlyAtSource && this.flow.role !== 'source') return this.take(index + 1, 1);
    if (step.afresh && tryNumber === 1) this.refusedLinks.length = 0;
    const [query, current] = [this.queryFor(step), (this.current = { ...step })];
    const isCurrent = (): boolean => this.isRunning && this.current === current;
    step.find(query, (path, rateBps) => {
      if (!isCurrent()) return;
      if (!path || !this.isUsable(path, query, step)) return this.take(index + 1, 1);
      const offer = (tries: number): void =>
        this.propose(step, path, rateBps, (refusal) => {
          if (!isCurrent()) return;
          if (!refusal || tries >= TRIES_PER_STEP) this.take(index + 1, 1);
          // Nothing was wrong with the path, and finding it again might take a flood.
          else if (refusal.constraint === 'superseded') offer(tries + 1);
          else this.take(index, tries + 1);
        });
      offer(tryNumber);
    });
  }

  /** Takes the `meanwhile` steps round and round. A path that one finds replaces whatever is under way. */
  private lookMeanwhile(index: number): void {
    const { links } = this.parts;
    if (!this.isRunning || this.interruptions >= MEANWHILE.interruptions) return;
    const [given, maxTier] = [this.plan.meanwhile?.[index], links.bestTier];
    const isSlow = (): boolean =>
      this.isRunning && !this.shortage && isSlowerThan(maxTier, this.current);
    if (!given || !isSlow())
      return void this.parts.context.clock.after(MEANWHILE.hopTimes * links.hopTimeAt(0), () =>
        this.lookMeanwhile(0),
      );
    const step = { ...given, scope: { maxTier } };
    const query = this.queryFor(step);
    step.find(query, (path, rateBps) => {
      if (path && isSlow() && this.isUsable(path, query, step)) {
        this.interruptions++;
        this.current = step;
        this.propose(step, path, rateBps, () => this.take(0, 1));
      }
      this.lookMeanwhile(index + 1);
    });
  }

  private propose(
    step: Step,
    path: readonly number[],
    rateBps: number | undefined,
    goOn: (refusal?: Refusal) => void,
  ): void {
    const { context, links, setup } = this.parts;
    const { cause, badLink, faultLink = badLink, timeoutFactor = 1 } = this.plan;
    const wanted = this.filterFor(step);
    const filter = { ...wanted, maxTier: Math.max(wanted.maxTier, step.scope?.keptTier ?? 0) };
    const hopTimeMs = links.hopTimeAt(filter.maxTier);
    const minRateBps = this.minRateBps(step);
    const knownMs = (this.flow.lastRoute?.delayUs ?? 0) / 1000;
    const timeoutMs =
      timeoutFactor * ((2 * path.length + SPARE_HOP_TIMES) * hopTimeMs + 4 * knownMs);
    const failed = (refusal?: Refusal): void => {
      if (refusal) this.learn(refusal, path, minRateBps);
      // When two nodes repair one flow at once, the loser gives the winner time to finish.
      const turns = refusal?.constraint === 'superseded' ? 1 + context.random.fraction() : 0;
      context.clock.after(turns * hopTimeMs, () => goOn(refusal));
    };
    const proposal = {
      path,
      rateBps,
      minRateBps,
      filter,
      eager: !!step.eager && this.refusals < EAGER_REFUSALS,
      timeoutMs,
      cause,
      faultLink,
      step: step.name,
      sinceMs: this.sinceMs,
      failed,
    };
    setup.propose(this.flow, proposal);
  }

  private learn(refusal: Refusal, path: readonly number[], minRateBps: number): void {
    const { constraint, at } = refusal;
    const other = path[path.indexOf(at) + 1] ?? path.at(-2);
    const fromBps = constraint === 'bandwidth' ? minRateBps : 0;
    if (constraint === 'superseded') return;
    if (at !== this.parts.context.id) this.refusals++;
    if (constraint === 'bandwidth' || constraint === 'delay') this.shortage = refusal;
    if (constraint === 'leaving' || constraint === 'tableFull') this.refusedNodes.push(at);
    else if (other) this.refusedLinks.push({ link: [at, other], fromBps });
  }

  private minRateBps(step: Step): number {
    const { demand, lastRoute: route } = this.flow;
    const [currentBps, floorBps] = [
      route?.rateBps ?? this.flow.wantedBps,
      (demand ?? route)?.floorBps,
    ];
    if (floorBps === undefined) return this.plan.minRateBps ?? this.flow.wantedBps;
    if (step.mayLowerRate) return floorBps;
    const keptShare =
      this.plan.cause === 'shortcut' || step.name === 'samePath' ? 1 : KEPT_RATE_SHARE;
    return this.plan.minRateBps ?? Math.max(floorBps, Math.floor(keptShare * currentBps));
  }

  private filterFor({ scope }: Step): LinkFilter {
    const filter = this.flow.filter(scope?.maxTier);
    return scope && this.flow.demand ? { ...filter, avoidRadio: scope.avoidRadio } : filter;
  }

  private queryFor(step: Step): PathQuery {
    const { lastRoute: route, destination, demand } = this.flow;
    const { maxDelayMs } = demand ?? route ?? {};
    const { badLink, soundOnly = false } = this.plan;
    const suspect = badLink?.[1];
    const avoidNodes = [
      ...(route?.path.slice(0, route.index) ?? []),
      ...this.refusedNodes,
      ...(step.scope?.avoidNodes ?? []),
    ];
    const minRateBps = this.minRateBps(step);
    const avoidLinks = this.refusedLinks
      .filter(({ fromBps }) => fromBps <= minRateBps)
      .map(({ link }) => link)
      .concat(step.scope?.avoidLinks ?? []);
    if (badLink && step.exclude !== 'nothing' && !includesLink(avoidLinks, ...badLink))
      avoidLinks.push(badLink);
    if (suspect && suspect !== destination && step.exclude === 'node') avoidNodes.push(suspect);

    const former = route?.path.slice(route.index + 1) ?? [];
    const onward = this.flow.route ? former : [destination];
    const lastBad = onward
      .slice(0, -1)
      .findLastIndex(
        (node, at) =>
          avoidNodes.includes(node) || includesLink(avoidLinks, node, onward[at + 1] ?? 0),
      );
    return {
      flow: this.flow,
      tail: onward.slice(lastBad + 1),
      former,
      avoidNodes,
      avoidLinks,
      filter: this.filterFor(step),
      suspect,
      soundOnly,
      strongOnly: !!step.strongOnly,
      maxHopCost: step.scope?.maxHopCost,
      minRateBps,
      delayLeftUs: maxDelayMs && Math.max(0, 1000 * maxDelayMs - (route?.upstreamUs ?? 0)),
      isScarce: !!this.shortage,
    };
  }

  /** Paths come from other nodes too, and may answer an earlier question. */
  private isUsable(path: readonly number[], { avoidNodes }: PathQuery, { scope }: Step): boolean {
    return (
      !path.some((node, at) => includesLink(scope?.avoidLinks ?? [], node, path[at + 1] ?? 0)) &&
      path.length >= 2 &&
      path.at(-1) === this.flow.destination &&
      path.length + (this.flow.lastRoute?.index ?? 0) <= MAX_PATH_NODES &&
      !path.some((node) => avoidNodes.includes(node))
    );
  }
}

/** A step that allows any tier waits only as long as the links that we have. */
function isSlowerThan(tier: number, step: Step | undefined): boolean {
  const maxTier = step?.scope?.maxTier ?? 0;
  return maxTier > tier && maxTier !== ANY_TIER;
}
