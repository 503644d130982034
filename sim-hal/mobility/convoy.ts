import { distanceM, following } from '../movement.js';
import type { Point, Track, Waypoint } from '../movement.js';

export interface Convoy {
  readonly count: number;
  readonly spacingM: number;
  readonly speedMps: number;
  readonly route: readonly Point[];
}

/**
 * Vehicles in file, the leader first. It starts at the route's first point, with the others lined
 * up straight behind it, and all halt when it reaches the last.
 */
export function convoy({ count, spacingM, speedMps, route }: Convoy): Track[] {
  const msPerMetre = 1000 / speedMps;
  const road = timed(route, msPerMetre);
  const [start, next] = [road[0], road.find(({ atMs }) => atMs > 0)];
  if (!start || !next) throw new RangeError('a route needs two different points');
  const haltMs = road.at(-1)?.atMs ?? 0;
  return Array.from({ length: count }, (_, place) => {
    const lagMs = place * spacingM * msPerMetre;
    const back = lagMs / next.atMs;
    const track = [
      { x: start.x - back * (next.x - start.x), y: start.y - back * (next.y - start.y), atMs: 0 },
      ...road.map((point) => ({ ...point, atMs: point.atMs + lagMs })),
    ];
    return [
      ...track.filter(({ atMs }) => atMs < haltMs),
      { ...following(track)(haltMs), atMs: haltMs },
    ];
  });
}

function timed(route: readonly Point[], msPerMetre: number): Waypoint[] {
  let atMs = 0;
  return route.map((point, at) => {
    atMs += distanceM(route[at - 1] ?? point, point) * msPerMetre;
    return { ...point, atMs };
  });
}
