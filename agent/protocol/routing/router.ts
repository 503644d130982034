import { ANY_TIER } from '../link/link-policy.js';
import type { Outage, Search } from '../signalling/path-state.js';
import type { Path, PathRouter } from '../signalling/path.js';
import type { Fault, Route } from '../signalling/route.js';
import { RETRY } from '../signalling/tunables.js';
import { calling } from './calling.js';
import { separatingSteps } from './disjoint.js';
import type { Finder } from './finder.js';
import type { Mechanism } from './mechanism.js';
import { along, PathSearch } from './path-search.js';
import type { SearchParts, Step } from './path-search.js';
import type { Uses } from './services.js';
import { fittingTiers } from './tiers.js';

/** A profile's answer to how paths are found. */
export interface RoutingPolicy {
  /** How a source finds a path when it has none. */
  readonly discover: readonly Step[];
  /** How a node gets a flow round a link that has broken just ahead. Without any, the source must. */
  readonly repair?: readonly Step[];
  /** Whether the node at this place on a path tries them. By default every node does. */
  repairsAt?(route: Route): boolean;
  readonly mechanisms: readonly Mechanism[];
}

/** The two ways of finding a path that keep to any filter, and need no clusters. */
export function plainSteps(neighborhood: Finder, flood: Finder): readonly Step[] {
  return [
    { name: 'detour', find: neighborhood, exclude: 'nothing', mayLowerRate: true, afresh: true },
    { name: 'search', find: flood, exclude: 'nothing', mayLowerRate: true },
  ];
}

/**
 * Makes the searches that a path asks for when it has no way on. They go tier by tier, each at its
 * own pace. The profile's steps serve the tier on which the flow broke, or else the best one, and
 * the plain steps serve the others.
 */
export class Router implements PathRouter {
  constructor(
    private readonly parts: SearchParts & Uses<'neighbors' | 'paths'>,
    private readonly policy: RoutingPolicy,
    private readonly plain: readonly Step[],
  ) {}

  repairsAt(route: Route): boolean {
    return !!this.policy.repair && (this.policy.repairsAt?.(route) ?? true);
  }

  searchFor(flow: Path, outage: Outage, isRepair: boolean): Search {
    const { fault, sinceMs, failures } = outage;
    const original = this.parts.paths.get(flow.demand?.copyOf ?? 0);
    return new PathSearch(this.parts, flow, {
      steps: original
        ? separatingSteps(this.parts, flow, original, this.plain)
        : this.stepsFor(flow, outage, isRepair),
      meanwhile: flow.role === 'source' && !original ? this.plain : undefined,
      cause: fault?.cause ?? 'opened',
      sinceMs,
      // The link may have come back since, and beacons have had time to say if not.
      badLink: failures === 0 ? fault?.link : undefined,
      faultLink: fault?.link,
      timeoutFactor: 2 ** Math.min(failures, RETRY.maxDoublings),
    });
  }

  resignal(flow: Path): Search {
    const steps = along('samePath', flow.onward);
    return new PathSearch(this.parts, flow, { steps, cause: 'lostState' });
  }

  private stepsFor(flow: Path, { fault, failures }: Outage, isRepair: boolean): Step[] {
    const { links, neighbors } = this.parts;
    const homeTier = (failures === 0 ? tierAt(flow, fault) : undefined) ?? links.bestTier;
    const former = flow.lastRoute?.hops.map((hop) => hop.class.tier) ?? [];
    const tiers = [...new Set([...neighbors.tiers, ...former])].sort((a, b) => a - b);
    return [
      ...(isRepair ? this.repairSteps(flow, tiers, homeTier) : []),
      ...(flow.role === 'source' ? this.discoverySteps(tiers, homeTier, failures > 0) : []),
    ];
  }

  /** A flow goes straight onto a slower radio only if that can carry it. Otherwise its source looks further first. */
  private repairSteps(flow: Path, tiers: readonly number[], homeTier: number): Step[] {
    const { neighbors } = this.parts;
    const fitting = fittingTiers(this.parts, flow);
    const open = tiers.filter((tier) => tier <= flow.tier || fitting.includes(tier));
    const detours = this.plain
      .filter(({ name }) => name === 'detour')
      .map((step) => ({ ...step, mayLowerRate: false, eager: true }));
    // A tier with no link left is worth waiting for only if it is the last.
    const reached = open.filter((tier) => neighbors.reaches(flow.filter(tier)));
    return (reached.length > 0 ? reached : [homeTier]).flatMap((maxTier) =>
      within(maxTier === homeTier ? (this.policy.repair ?? []) : detours, maxTier, flow.tier),
    );
  }

  /** Once a search has failed, its last step tries tiers that we have not heard of too. */
  private discoverySteps(tiers: readonly number[], homeTier: number, hasFailed: boolean): Step[] {
    const call: Step = { name: 'other', find: calling(this.parts), exclude: 'nothing' };
    const steps = tiers.flatMap((tier) =>
      within([call, ...(tier === homeTier ? this.policy.discover : this.plain)], tier),
    );
    return hasFailed ? [...steps.slice(0, -1), ...within(steps.slice(-1), ANY_TIER)] : steps;
  }
}

function within(steps: readonly Step[], maxTier: number, keptTier?: number): Step[] {
  return steps.map((step) => ({ ...step, scope: { maxTier, keptTier } }));
}

/** The tier of the link that has failed. */
function tierAt({ lastRoute: route }: Path, fault?: Fault): number | undefined {
  return route && fault && route.hops[route.path.indexOf(fault.link[0]) - route.index]?.class.tier;
}
