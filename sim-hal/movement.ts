/** Metres east and north of the origin. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Where a node is at any time. */
export type Movement = (atMs: number) => Point;

export interface Waypoint extends Point {
  readonly atMs: number;
}

export function standingAt(point: Point): Movement {
  return () => point;
}

/** Points in order of time. */
export type Track = readonly Waypoint[];

/** Straight lines between points that are in order of time, at rest before and after. */
export function following(start: Waypoint | Track, ...rest: Track): Movement {
  // A recorded track can be too long to copy.
  const track = 'atMs' in start || rest.length > 0 ? [start, rest].flat() : start;
  const [first] = track;
  if (!first) throw new RangeError('a track needs at least one point');
  let [from, to] = [first, first];
  return (atMs) => {
    // Most questions are about the same leg as the one before.
    if (atMs < from.atMs || atMs >= to.atMs) {
      const passed = countPassed(track, atMs);
      from = track[passed - 1] ?? first;
      to = track[passed] ?? from;
      if (from === to) return from;
    }
    const share = (atMs - from.atMs) / (to.atMs - from.atMs);
    return { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) };
  };
}

function countPassed(track: Track, atMs: number): number {
  let [low, high] = [0, track.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((track[middle]?.atMs ?? Infinity) <= atMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function distanceM(a: Point, b: Point): number {
  return Math.hypot(b.x - a.x, b.y - a.y);
}
