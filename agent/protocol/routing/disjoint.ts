// Keeps the two paths of a flow with `copies: 2` apart.
import { FIRST_FALLBACK_TIER } from '../../../codecs/mesh/link-class.js';
import { cleanCost } from '../neighbors/metric.js';
import type { Path } from '../signalling/path.js';
import type { NodePair, Route } from '../signalling/route.js';
import type { Scope, Step } from './path-search.js';
import type { Uses } from './services.js';
import { fittingTiers } from './tiers.js';

/** What can be wrong with a second path. Each is worse than all before it together. */
export const FLAWS = { sameRadio: 1, sharedRelay: 2, tooSlow: 4, sharedLink: 8 } as const;
/** A flow's rate is known well enough after this long to judge whether a slower radio could carry it. */
const MEASURING_MS = 2000;

/** A link that costs this many clean hops loses about half of its frames. */
const POOREST_HOPS = 4;

type Parts = Uses<'context' | 'links'>;

/** The sum of the flaws of the second copies' path, beside the original's. */
export function flawsOf(parts: Parts, copy: Route, original: Path): number {
  const other = original.lastRoute;
  if (!other) return 0;
  const [links, relays] = [linkNamesOf(other), relaysOf(other)];
  const tier = copy.link?.class.tier ?? 0;
  return (
    (copy.link?.iface === other.link?.iface ? FLAWS.sameRadio : 0) +
    (relaysOf(copy).some((node) => relays.includes(node)) ? FLAWS.sharedRelay : 0) +
    (tier > slowestTierFor(parts, original, true) ? FLAWS.tooSlow : 0) +
    (linkNamesOf(copy).some((name) => links.includes(name)) ? FLAWS.sharedLink : 0)
  );
}

/** The steps that look for a second path with fewer flaws than given, the best kind first. */
export function separatingSteps(
  parts: Parts,
  copy: Path,
  original: Path,
  plain: readonly Step[],
  flaws = Infinity,
): Step[] {
  const other = original.lastRoute;
  if (!other?.link) return [];
  const { iface } = other.link;
  const isMeasured =
    original.isReserved || parts.context.clock.nowMs() - original.openedAtMs > MEASURING_MS;
  const slowest = slowestTierFor(parts, original, isMeasured);
  const isOtherRadio = parts.links.links.some(
    (link) => link.isUp && link.iface !== iface && link.suits(copy.filter(slowest)),
  );
  const otherRadio = isOtherRadio ? { maxTier: slowest, avoidRadio: iface.publicName } : undefined;
  const sameRadio = {
    maxTier: Math.min(slowest, original.tier),
    maxHopCost: maxHopCostFor(original),
  };
  const [avoidNodes, pairs] = [relaysOf(other), pairsOf(other)];
  const scopes: [flaws: number, Scope | undefined][] = [
    [0, otherRadio && { ...otherRadio, avoidNodes }],
    [FLAWS.sameRadio, { ...sameRadio, avoidNodes, avoidLinks: avoidNodes.length > 0 ? [] : pairs }],
    [FLAWS.sharedRelay, avoidNodes.length > 0 ? otherRadio : undefined],
    [
      FLAWS.sharedRelay + FLAWS.sameRadio,
      pairs.length > 1 ? { ...sameRadio, avoidLinks: pairs } : undefined,
    ],
    // The original may block every second path. This one carries nothing, but shows it where to move.
    [
      FLAWS.sharedLink + FLAWS.sharedRelay + FLAWS.sameRadio,
      pairs.length > 2 ? { ...sameRadio, avoidLinks: pairs.slice(0, 1) } : undefined,
    ],
  ];
  return scopes.flatMap(([most, scope]) =>
    scope && most < flaws ? plain.map((step) => ({ ...step, scope })) : [],
  );
}

/** The steps that move the original out of the way of its copies. */
export function yieldingSteps(copy: Route, original: Path, plain: readonly Step[]): Step[] {
  const scope = {
    maxTier: original.tier,
    avoidNodes: relaysOf(copy),
    maxHopCost: maxHopCostFor(original),
  };
  return plain.map((step) => ({ ...step, scope }));
}

/** Where links fade, a poor one would take more airtime from both paths than being apart is worth. */
function maxHopCostFor({ lastRoute, tier }: Path): number | undefined {
  const iface = lastRoute?.link?.iface;
  return iface?.isFading && iface.class.tier === tier
    ? Math.ceil(POOREST_HOPS * cleanCost(iface))
    : undefined;
}

/** Copies take no fallback radio, and no slower one than the original that could not carry them. */
function slowestTierFor(parts: Parts, original: Path, isMeasured: boolean): number {
  const fitting = isMeasured ? fittingTiers(parts, original) : [];
  return Math.min(FIRST_FALLBACK_TIER - 1, Math.max(original.tier, ...fitting));
}

function relaysOf({ path }: Route): number[] {
  return path.slice(1, -1);
}

function pairsOf({ path }: Route): NodePair[] {
  return path.slice(1).map((node, at) => [path[at] ?? 0, node]);
}

function linkNamesOf(route: Route): string[] {
  return pairsOf(route).map((pair, at) => `${pair.join()} ${route.hops[at]?.radio}`);
}
