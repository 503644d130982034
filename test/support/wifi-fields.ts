// The fields of the Wi-Fi scenes. They are drawn as Python's `random` would draw them, so that a
// seed means the same places and movement here as in a run on ns-3.
import { distanceM } from '../../sim-hal/movement.js';
import type { Point } from '../../sim-hal/movement.js';

export const STEP_MS = 250;
/** At this distance the mean signal is still 4 dB above the sensitivity. */
const SOUND_LINK_M = 120;
const FIELD = { widthM: 420, heightM: 200, nodes: 12 };
const SPEED_MPS = { least: 3, most: 12 };
const STATE_WORDS = 624;

/** MT19937, seeded as by `random.Random(seed)` for a whole number under 2^32. */
export class MersenneTwister {
  private readonly state = new Uint32Array(STATE_WORDS);
  private at = 0;

  constructor(seed: number) {
    const { state } = this;
    const spread = (at: number, factor: number): number =>
      Math.imul(this.word(at - 1) ^ (this.word(at - 1) >>> 30), factor);
    state[0] = 19650218;
    for (let at = 1; at < STATE_WORDS; at++) state[at] = spread(at, 1812433253) + at;
    for (let step = 0; step < 2 * STATE_WORDS - 1; step++) {
      const at = 1 + (step % (STATE_WORDS - 1));
      state[at] =
        step < STATE_WORDS
          ? (this.word(at) ^ spread(at, 1664525)) + seed
          : (this.word(at) ^ spread(at, 1566083941)) - at;
      if (at === STATE_WORDS - 1) state[0] = this.word(at);
    }
    state[0] = 0x80000000;
  }

  uniform(low: number, high: number): number {
    const fraction = ((this.next() >>> 5) * 2 ** 26 + (this.next() >>> 6)) / 2 ** 53;
    return low + (high - low) * fraction;
  }

  private word(at: number): number {
    return this.state[at % STATE_WORDS] ?? 0;
  }

  private next(): number {
    const { at } = this;
    const joined = (this.word(at) & 0x80000000) | (this.word(at + 1) & 0x7fffffff);
    let value = this.word(at + 397) ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    this.state[at] = value;
    this.at = (at + 1) % STATE_WORDS;
    value ^= value >>> 11;
    value ^= (value << 7) & 0x9d2c5680;
    value ^= (value << 15) & 0xefc60000;
    return (value ^ (value >>> 18)) >>> 0;
  }
}

/** The indices of the places that a path of sound links joins to the one at `start`. */
export function reachable(places: readonly Point[], start: number): Set<number> {
  const found = new Set([start]);
  for (const near of found)
    for (const [at, place] of places.entries())
      if (distanceM(places[near] as Point, place) <= SOUND_LINK_M) found.add(at);
  return found;
}

/** Everyone's place at each step: random waypoints, from a start that is connected. */
export function drawField(seed: number, durationMs: number, isMoving: boolean): Point[][] {
  const random = new MersenneTwister(seed);
  const anywhere = (): Point => ({
    x: random.uniform(0, FIELD.widthM),
    y: random.uniform(0, FIELD.heightM),
  });
  const drawLeg = (): { goal: Point; speedMps: number } => ({
    goal: anywhere(),
    speedMps: random.uniform(SPEED_MPS.least, SPEED_MPS.most),
  });
  let places: Point[];
  do places = Array.from({ length: FIELD.nodes }, anywhere);
  while (reachable(places, 0).size < FIELD.nodes);
  const legs = places.map(drawLeg);
  const step = (place: Point, at: number): Point => {
    const { goal, speedMps } = legs[at] as ReturnType<typeof drawLeg>;
    const share = Math.min(1, (speedMps * STEP_MS) / 1000 / distanceM(place, goal));
    if (share === 1) legs[at] = drawLeg();
    return { x: place.x + share * (goal.x - place.x), y: place.y + share * (goal.y - place.y) };
  };
  const steps = [places];
  for (let atMs = 0; atMs <= durationMs; atMs += STEP_MS)
    steps.push((places = isMoving ? places.map(step) : places));
  return steps;
}
