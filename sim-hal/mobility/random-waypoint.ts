import type { Random } from '../../hal/random.js';
import { distanceM } from '../movement.js';
import type { Track, Waypoint } from '../movement.js';
import { between, pointIn } from './draws.js';
import type { Area } from './draws.js';

export interface RandomWaypoint extends Area {
  /** A tenth of the most by default. With no least speed, ever more nodes end up crawling. */
  readonly minSpeedMps?: number;
  readonly maxSpeedMps: number;
  readonly pauseS?: number;
}

/** Pause, go straight to a random point at a random speed, and repeat. */
export function randomWaypoint(model: RandomWaypoint, durationMs: number, random: Random): Track {
  const { maxSpeedMps, minSpeedMps = maxSpeedMps / 10, pauseS = 0 } = model;
  let here: Waypoint = { ...pointIn(random, model), atMs: 0 };
  const track = [here];
  while (here.atMs < durationMs) {
    const leavesAtMs = here.atMs + 1000 * pauseS;
    if (pauseS > 0) track.push({ ...here, atMs: leavesAtMs });
    const goal = pointIn(random, model);
    const travelMs = (1000 * distanceM(here, goal)) / between(random, minSpeedMps, maxSpeedMps);
    here = { ...goal, atMs: leavesAtMs + travelMs };
    track.push(here);
  }
  return track;
}
