// The "well behaved" users of De, Qiao and Das's paper on trigger-based distributed routing.
import type { Random } from '../../hal/random.js';
import type { Track, Waypoint } from '../movement.js';
import { between, exponential, pointIn } from './draws.js';
import type { Area } from './draws.js';

export const TDR_EPOCH_S = 6;
const MAX_SPEED_CHANGE = 0.1;
const MAX_TURN = Math.PI / 2;

export interface TdrWalk extends Area {
  /** How speeds are spread over the nodes. `uniform`, the default, is from 0 to twice the mean. */
  readonly speeds?: 'uniform' | 'rayleigh';
  readonly meanSpeedMps: number;
  /** The mean time between changes of course. */
  readonly epochS?: number;
}

/**
 * In each epoch a node keeps within 10% of its own average speed, and turns by at most 90°. The
 * paper gives only the epochs' mean length, and no rule for the edges: here the lengths are
 * exponential, and nodes bounce, which keeps them evenly spread.
 */
export function tdrWalk(model: TdrWalk, durationMs: number, random: Random): Track {
  const { widthM, heightM, epochS = TDR_EPOCH_S } = model;
  const averageMps = drawSpeedMps(model, random);
  let heading = between(random, 0, 2 * Math.PI);
  let here: Waypoint = { ...pointIn(random, model), atMs: 0 };
  const track = [here];
  while (here.atMs < durationMs) {
    const endMs = here.atMs + exponential(random, 1000 * epochS);
    const metresPerMs =
      (averageMps * (1 + between(random, -MAX_SPEED_CHANGE, MAX_SPEED_CHANGE))) / 1000;
    while (here.atMs < Math.min(endMs, durationMs)) {
      const [east, north] = [metresPerMs * Math.cos(heading), metresPerMs * Math.sin(heading)];
      const [sideMs, topMs] = [msToEdge(here.x, east, widthM), msToEdge(here.y, north, heightM)];
      const legMs = Math.min(sideMs, topMs, endMs - here.atMs);
      const atMs = legMs === sideMs || legMs === topMs ? here.atMs + legMs : endMs;
      here = { x: here.x + east * legMs, y: here.y + north * legMs, atMs };
      track.push(here);
      if (legMs === sideMs) heading = Math.PI - heading;
      if (legMs === topMs) heading = -heading;
    }
    heading += between(random, -MAX_TURN, MAX_TURN);
  }
  return track;
}

function drawSpeedMps({ speeds, meanSpeedMps }: TdrWalk, random: Random): number {
  return speeds === 'rayleigh'
    ? meanSpeedMps * Math.sqrt(exponential(random, 4 / Math.PI))
    : between(random, 0, 2 * meanSpeedMps);
}

function msToEdge(atM: number, metresPerMs: number, sizeM: number): number {
  return metresPerMs === 0
    ? Infinity
    : Math.max(0, ((metresPerMs > 0 ? sizeM : 0) - atM) / metresPerMs);
}
