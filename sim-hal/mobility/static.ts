import type { Random } from '../../hal/random.js';
import type { Point, Track } from '../movement.js';
import { pointIn } from './draws.js';
import type { Area } from './draws.js';

export function standing({ x, y }: Point): Track {
  return [{ x, y, atMs: 0 }];
}

/** Row by row, eastward and then northward. One row is a line. */
export function grid(
  count: number,
  spacingM: number,
  columns = Math.ceil(Math.sqrt(count)),
): Track[] {
  return Array.from({ length: count }, (_, at) =>
    standing({ x: (at % columns) * spacingM, y: Math.floor(at / columns) * spacingM }),
  );
}

export function scattered(count: number, area: Area, random: Random): Track[] {
  return Array.from({ length: count }, () => standing(pointIn(random, area)));
}
