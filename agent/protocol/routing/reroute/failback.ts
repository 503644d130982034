import { FIRST_FALLBACK_TIER } from '../../../../codecs/mesh/link-class.js';
import { isFallback } from '../../link/link-policy.js';
import type { Link } from '../../link/link.js';
import type { Path } from '../../signalling/path.js';
import { upstreamOf, worstTierOf } from '../../signalling/route.js';
import type { Route } from '../../signalling/route.js';
import { TokenBucket } from '../../support/token-bucket.js';
import type { Mechanism } from '../mechanism.js';
import { along, move } from '../path-search.js';
import type { SearchParts, Step } from '../path-search.js';
import type { Uses } from '../services.js';
import { Backoff } from './backoff.js';

/** A link has proved itself once it has been up for this long, and shows no trouble. */
const PROVING_MS = 1000;
/** A way that is refused, for want of room say, is still tried every few seconds. */
const RETRY = { firstMs: 500, maxDoublings: 3 };
/** A source searches a better tier once in so many of that tier's hop times, which is 2.4 s on Wi-Fi. */
const SEARCH_HOP_TIMES = 200;
/** For all of a node's flows together, since each search floods the mesh. */
const SEARCHES = { perSecond: 2, burst: 8 };

type Parts = SearchParts & Uses<'neighbors' | 'neighborhood'>;

/**
 * Brings flows back to a better tier. The node before a slow link sees a way round it within two
 * hops. Nobody would notice a longer way, so the source searches for one now and then.
 */
export class Failback implements Mechanism {
  private readonly detours = new Backoff(RETRY.maxDoublings);
  /** By tier, when the flow may next search it. */
  private readonly searchesDueMs = new WeakMap<Path, number[]>();
  private readonly budget: TokenBucket;

  constructor(
    private readonly parts: Parts,
    private readonly plain: readonly Step[],
  ) {
    this.budget = new TokenBucket(parts.context.clock, SEARCHES.perSecond, SEARCHES.burst);
  }

  routeInstalled(flow: Path): void {
    if (flow.tier <= this.parts.links.bestTier) this.detours.reset(flow);
  }

  review(flow: Path): void {
    const { links, neighbors } = this.parts;
    const { route, tier } = flow;
    if (!route || tier === 0 || route.copyOf || !flow.isSteady || tier <= links.bestTier) return;
    // A way without a fallback link may lead over a kind of radio that is too far off for us to know of.
    const tiers = new Set([
      ...neighbors.tiers,
      ...(isFallback(tier) ? [FIRST_FALLBACK_TIER - 1] : []),
    ]);
    for (const better of [...tiers].filter((other) => other < tier)) {
      const filter = flow.filter(better);
      if (!links.links.some((link) => link.suits(filter) && this.isProven(link))) continue;
      if (this.tryDetour(flow, route, better) || this.trySearch(flow, better)) return;
    }
  }

  private get nowMs(): number {
    return this.parts.context.clock.nowMs();
  }

  private isProven(link: Link | undefined): boolean {
    if (!link?.isUp || this.nowMs - link.changedAtMs < PROVING_MS) return false;
    return !this.parts.neighbors.get(link.peer)?.trouble(link);
  }

  private tryDetour(flow: Path, route: Route, maxTier: number): boolean {
    const { neighbors, neighborhood } = this.parts;
    if ((route.link?.class.tier ?? 0) <= maxTier || !this.detours.allows(flow, this.nowMs))
      return false;
    const [filter, tail] = [flow.filter(maxTier), flow.onward.slice(1)];
    const way = neighborhood.find({
      tail,
      avoidNodes: upstreamOf(route),
      avoidLinks: [],
      soundOnly: true,
      filter,
    });
    if (!way || !this.isProven(neighbors.get(way[1] ?? 0)?.linksFor(filter)[0])) return false;
    const scope = { maxTier, keptTier: worstTierOf(route.hops.slice(1)) };
    const steps = along('detour', way).map((step) => ({ ...step, scope }));
    // Also if it succeeds, as admission may have had room only on the same slow link.
    this.detours.fail(flow, this.nowMs, RETRY.firstMs);
    move(this.parts, flow, { steps, cause: 'shortcut' });
    return true;
  }

  private trySearch(flow: Path, maxTier: number): boolean {
    if (flow.role !== 'source') return false;
    const dueMs = this.searchesDueMs.get(flow) ?? [];
    if (this.nowMs < (dueMs[maxTier] ?? 0) || !this.budget.take()) return false;
    dueMs[maxTier] = this.nowMs + SEARCH_HOP_TIMES * this.parts.links.hopTimeAt(maxTier);
    this.searchesDueMs.set(flow, dueMs);
    const searches = this.plain.filter(({ name }) => name === 'search');
    const steps = searches.map((step) => ({ ...step, mayLowerRate: false, scope: { maxTier } }));
    move(this.parts, flow, { steps, meanwhile: this.plain, cause: 'shortcut', soundOnly: true });
    return true;
  }
}
