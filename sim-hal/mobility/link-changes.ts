import { following } from '../movement.js';
import type { Point, Track } from '../movement.js';

/** How often any pair of nodes crosses this distance, either way. It is solved, not sampled. */
export function countLinkChanges(
  tracks: readonly Track[],
  rangeM: number,
  durationMs: number,
): number {
  const nodes = tracks.map((track) => ({
    at: following(track),
    turnsMs: track.map(({ atMs }) => atMs).filter((atMs) => atMs > 0 && atMs < durationMs),
  }));
  let changes = 0;
  for (const [index, a] of nodes.entries()) {
    for (const b of nodes.slice(index + 1)) {
      const apart = (atMs: number): Point => difference(a.at(atMs), b.at(atMs));
      let before = apart(0);
      for (const atMs of Float64Array.from([...a.turnsMs, ...b.turnsMs, durationMs]).sort()) {
        const after = apart(atMs);
        changes += crossings(before, after, rangeM);
        before = after;
      }
    }
  }
  return changes;
}

/** How often a straight line crosses a circle around the origin. */
function crossings(from: Point, to: Point, radiusM: number): number {
  const isInside = (point: Point): boolean => dot(point, point) <= radiusM ** 2;
  if (isInside(from) || isInside(to)) return isInside(from) === isInside(to) ? 0 : 1;
  const step = difference(to, from);
  const nearestShare = -dot(from, step) / dot(step, step);
  const nearest = { x: from.x + nearestShare * step.x, y: from.y + nearestShare * step.y };
  return nearestShare > 0 && nearestShare < 1 && isInside(nearest) ? 2 : 0;
}

function difference(a: Point, b: Point): Point {
  return { x: a.x - b.x, y: a.y - b.y };
}

function dot(a: Point, b: Point): number {
  return a.x * b.x + a.y * b.y;
}
