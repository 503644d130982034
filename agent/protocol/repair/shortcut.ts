import type { Engine } from '../engine.js';
import type { Flow, Route } from '../forwarding/flow.js';
import type { Link } from '../link/link.js';
import { cleanCost } from '../neighbors/metric.js';

/** A change must save this many hops' cost, or two paths of nearly one cost would alternate. */
const LEAST_GAIN_HOPS = { shorter: 0.5, sounder: 2 };

/** A link that has failed must have been back this long, and any must promise to last as long. */
const PROVEN_MS = 5000;
const MAX_LOSS = 0.05;

type Parts = Pick<Engine, 'context' | 'neighbors'>;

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
  shunned: readonly number[],
): number[] | undefined {
  const { neighbors } = parts;
  const next = link && neighbors.get(link.peer);
  if (!link || !next) return undefined;
  // The hops that we cannot see are taken to be clean, which favours the path that we have.
  const [hopCost, firstCost] = [cleanCost(link.iface), next.cost(link)];
  const secondCost = next.reports.find(({ id }) => id === path[index + 2])?.cost || hopCost;
  const costTo = (hops: number): number =>
    firstCost + (hops > 1 ? secondCost + hopCost * (hops - 2) : 0);
  const isSound = firstCost + secondCost < (2 + LEAST_GAIN_HOPS.sounder) * hopCost;

  let best: { gain: number; way: number[] } | undefined;
  const consider = (via: number[], at: number, cost: number): void => {
    const isShorter = at - index > via.length + 1;
    const least = isShorter
      ? LEAST_GAIN_HOPS.shorter * hopCost
      : Math.max(cost, LEAST_GAIN_HOPS.sounder * hopCost);
    const gain = costTo(at - index) - cost;
    if (at > index && gain > Math.max(best?.gain ?? 0, least))
      best = { gain, way: [path[index] ?? 0, ...via, ...path.slice(at)] };
  };
  for (const neighbor of neighbors.up) {
    const place = path.indexOf(neighbor.id);
    if (place >= 0 ? place <= index + 1 : isSound && index + 3 >= path.length) continue;
    if (shunned.includes(neighbor.id)) continue;
    const [first] = neighbor.dataLinks;
    if (!first || first.iface.isStandIn || !isDependable(parts, first)) continue;
    const cost = neighbor.cost(first);
    if (place >= 0) consider([], place, cost);
    for (const report of place < 0 ? neighbor.reports : [])
      if (report.cost > 0 && !report.troubled)
        consider([neighbor.id], path.indexOf(report.id), cost + report.cost);
  }
  return best?.way;
}

/** A path that a search has taken to this node, with its last corner cut if we can see how. */
export function straightened(parts: Parts, path: number[], shunned: readonly number[]): number[] {
  const back = path.toReversed();
  const link = parts.neighbors.get(back[1] ?? 0)?.dataLinks[0];
  return findShortcut(parts, { path: back, index: 0, link }, shunned)?.reverse() ?? path;
}

/** Another link to the same next hop, if admission would now choose it. */
export function betterLink({ neighbors, admission }: Engine, flow: Flow): Link | undefined {
  const { route } = flow;
  const neighbor = route?.link && neighbors.get(route.link.peer);
  if (!neighbor || neighbor.links.size < 2) return undefined;
  const { path, rateBps, packetBytes } = route;
  const applicant = { flow, path, rateBps, packetBytes, replaces: path, replacesBps: rateBps };
  const best = admission.bestOffer(neighbor.id, applicant)?.link;
  return best && best !== route.link && !neighbor.trouble(best) ? best : undefined;
}
