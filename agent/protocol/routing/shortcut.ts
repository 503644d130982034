import type { Uses } from './services.js';
import type { Path } from '../signalling/path.js';
import type { Route } from '../signalling/route.js';
import { allows, ANY_LINK } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import { cleanCost } from '../neighbors/metric.js';
import { sumBy } from '../support/numbers.js';

/**
 * What a change must save, in hops and as a share of the new way's cost, or two paths of nearly one
 * cost would alternate. Where a radio adapts its rate, costs are graded airtime. Elsewhere they are
 * mostly a guess at risk, and only a great difference means anything.
 */
const LEAST_GAIN = {
  shorter: { hops: 0.5, share: 0.25 },
  faster: { hops: 1.5, share: 0.25 },
  safer: { hops: 2, share: 1 },
};
/** The cost of a poor link is the least sure, so no change brings in one above this many hops needlessly. */
const SOUND_HOPS = 3;
/** Where links fade, even a good one costs about this many clean hops. */
const FADING_HOPS = 1.75;

/** A link that has failed must have been back this long, and any must promise to last as long. */
const PROVEN_MS = 5000;
/** A link that loses less of its traffic than this counts as sound, as resending hides so little. */
const MAX_LOSS = 0.05;

type Parts = Uses<'context' | 'neighbors'>;

export function isLosing({ quality }: Link, nowMs: number): boolean {
  return quality.trafficLoss(nowMs) >= MAX_LOSS;
}

/** Much stricter than the test for leaving a link, so that flows do not swing between the two. */
export function isDependable({ context, neighbors }: Parts, link: Link): boolean {
  const nowMs = context.clock.nowMs();
  if (link.hasFailed && nowMs - link.changedAtMs < PROVEN_MS) return false;
  const prediction = neighbors.get(link.peer)?.predict(link);
  return (
    !!prediction && !prediction.trouble && prediction.lifeMs > PROVEN_MS && !isLosing(link, nowMs)
  );
}

/** A way from here, of one or two hops, that is much cheaper than the hops that it replaces. */
export function findShortcut(
  parts: Parts,
  { path, index, link }: Pick<Route, 'path' | 'index' | 'link'>,
  excluded: readonly number[],
  wanted = ANY_LINK,
): number[] | undefined {
  const { neighbors } = parts;
  const next = link && neighbors.get(link.peer);
  if (!link || !next) return undefined;
  const filter = { ...wanted, maxTier: link.class.tier };
  // The hops that we cannot see are taken to be good ones, which favours the path that we have.
  const [hopCost, firstCost] = [cleanCost(link.iface), next.cost(link)];
  const unseenCost = hopCost * (link.iface.isFading ? FADING_HOPS : 1);
  const secondCost = next.reports.find(({ id }) => id === path[index + 2])?.cost || hopCost;
  const costTo = (hops: number): number =>
    firstCost + (hops > 1 ? secondCost + unseenCost * (hops - 2) : 0);
  const sounder = LEAST_GAIN[link.iface.hiddenFadingDb > 0 ? 'faster' : 'safer'];
  const isSound = firstCost + secondCost < (2 + sounder.hops) * hopCost;

  let best: { gain: number; way: number[] } | undefined;
  const consider = (via: number[], at: number, ...costs: number[]): void => {
    const [hops, cost] = [at - index, sumBy(costs, (one) => one)];
    const margin = hops > costs.length ? LEAST_GAIN.shorter : sounder;
    const gain = costTo(hops) - cost;
    const least = Math.max(margin.hops * hopCost, margin.share * cost, best?.gain ?? 0);
    const worst = Math.max(
      SOUND_HOPS * hopCost,
      (hops > 1 ? Math.max(firstCost, secondCost) : firstCost) / 1.5,
    );
    if (hops > 0 && gain > least && Math.max(...costs) <= worst)
      best = { gain, way: [path[index] ?? 0, ...via, ...path.slice(at)] };
  };
  for (const neighbor of neighbors.up) {
    const place = path.indexOf(neighbor.id);
    if (place >= 0 ? place <= index + 1 : isSound && index + 3 >= path.length) continue;
    if (excluded.includes(neighbor.id)) continue;
    const onward = place < 0 ? neighbor.reports.filter(({ id }) => path.indexOf(id) > index) : [];
    const first = place < 0 && onward.length === 0 ? undefined : neighbor.linksFor(filter)[0];
    if (!first || first.iface.isStandIn || !isDependable(parts, first)) continue;
    const cost = neighbor.cost(first);
    if (place >= 0) consider([], place, cost);
    for (const report of onward)
      if (report.cost > 0 && !report.troubled && allows(filter, report.class))
        consider([neighbor.id], path.indexOf(report.id), cost, report.cost);
  }
  return best?.way;
}

/** A path that a search has taken to this node, with its last corner cut if we can see how. */
export function straightened(parts: Parts, path: number[], excluded: readonly number[]): number[] {
  const back = path.toReversed();
  const link = parts.neighbors.get(back[1] ?? 0)?.dataLinks[0];
  return findShortcut(parts, { path: back, index: 0, link }, excluded)?.reverse() ?? path;
}

/** Another link to the same next hop, if admission would now choose it. */
export function betterLink(
  { neighbors, admission }: Uses<'neighbors' | 'admission'>,
  flow: Path,
): Link | undefined {
  const { route } = flow;
  const neighbor = route?.link && neighbors.get(route.link.peer);
  if (!neighbor || neighbor.links.size < 2) return undefined;
  const { path, rateBps, packetBytes } = route;
  const applicant = { flow, path, rateBps, packetBytes, replaces: path, replacesBps: rateBps };
  const best = admission.bestOffer(neighbor.id, applicant, flow.filter())?.link;
  return best && best !== route.link && !neighbor.trouble(best) ? best : undefined;
}
