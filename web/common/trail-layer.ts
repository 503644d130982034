// Where the nodes have been, and the signal that they had there.
import { svg } from './dom.js';
import { distance, lineThrough } from './geometry.js';
import type { MapTrail, Point } from './snapshot.js';
import type { Viewport } from './viewport.js';

/** A point nearer than this to the one before adds nothing that can be seen. */
const MIN_STEP_PX = 3;

/** The weakest signal of each band but the last, which takes all below. */
export const SIGNAL_BANDS_DBM = [-60, -70, -80, -90];

/** The class of a dot. */
export function bandOf(rssiDbm: number | null): string {
  if (rssiDbm === null) return 'reading unheard';
  return `reading band-${SIGNAL_BANDS_DBM.filter((leastDbm) => rssiDbm < leastDbm).length}`;
}

export function drawTrails(trails: readonly MapTrail[], view: Viewport): SVGElement[] {
  const paths = new Map<string, string[]>([
    ['trail', []],
    ['trail chosen', []],
  ]);
  const add = (kind: string, data: string): void =>
    void (paths.get(kind)?.push(data) ?? paths.set(kind, [data]));
  for (const { points, isChosen } of trails) {
    const line: Point[] = [];
    for (const point of points) {
      const [place, last] = [view.toScreen(point), line.at(-1)];
      if (last && distance(last, place) < MIN_STEP_PX) continue;
      line.push(place);
      if (point.rssiDbm !== undefined && view.shows(place))
        add(bandOf(point.rssiDbm), `${lineThrough([place])}h0`);
    }
    if (line.length > 1) add(isChosen ? 'trail chosen' : 'trail', lineThrough(line));
  }
  return [...paths].map(([kind, parts]) => svg('path', { class: kind, d: parts.join('') }));
}
