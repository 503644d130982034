import type { Random } from '../../hal/random.js';
import type { Point } from '../movement.js';

/** A rectangle with a corner at the origin. */
export interface Area {
  readonly widthM: number;
  readonly heightM: number;
}

export function between(random: Random, least: number, most: number): number {
  return least + (most - least) * random.fraction();
}

export function exponential(random: Random, mean: number): number {
  return -mean * Math.log(1 - random.fraction());
}

export function pointIn(random: Random, { widthM, heightM }: Area): Point {
  return { x: between(random, 0, widthM), y: between(random, 0, heightM) };
}

export function pick<Item>(random: Random, items: readonly Item[]): Item {
  const item = items[Math.floor(random.fraction() * items.length)];
  if (item === undefined) throw new RangeError('there is nothing to pick from');
  return item;
}
