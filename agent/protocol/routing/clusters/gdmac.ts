import { STILL_MPS } from '../../neighbors/course.js';
import { bordersAnother, candidatesAmong, heaviestFirst } from './election.js';
import type { ClusterRole, Election, Voter } from './election.js';

/** A neighbour or two more is no reason to change heads, and heads side by side only enlarge the backbone. */
export const GDMAC_DEFAULTS = { hysteresis: 2, maxAdjacentHeads: 0 };
/** Beyond this, more neighbours make no better head, and their coming and going would unseat heads. */
const MAX_DEGREE_WEIGHT = 16;
/** A head at rest keeps its members longer, which is worth a few neighbours and outweighs the hysteresis. */
const STILLNESS_WEIGHT = 4;

/** GDMAC: the heaviest node around is the head, with hysteresis. */
export class Gdmac implements Election {
  readonly readsAllBeacons = false;

  constructor(private readonly voter: Voter) {}

  weight(): number {
    const { context, neighbors, settings } = this.voter;
    const fix = context.position?.fix();
    const still = !fix || Math.hypot(fix.eastMps, fix.northMps) < STILL_MPS;
    const degree = Math.min(MAX_DEGREE_WEIGHT, neighbors.near.length);
    return settings.weight ?? degree + (still ? STILLNESS_WEIGHT : 0);
  }

  choose(head: number): number {
    const { context, neighbors, settings } = this.voter;
    const { hysteresis = GDMAC_DEFAULTS.hysteresis } = settings;
    const { maxAdjacentHeads = GDMAC_DEFAULTS.maxAdjacentHeads } = settings;
    const self = { id: context.id, weight: this.weight(), head };
    const heads = candidatesAmong(
      neighbors.near.filter(({ id, advertised }) => advertised?.head === id),
    );
    const heavier = heads.filter((other) => heaviestFirst(other, self) < 0);
    const best = heavier[0] ?? self;
    if (head === self.id) return heavier.length > maxAdjacentHeads ? best.id : self.id;
    const current = heads.find(({ id }) => id === head);
    return current && best.weight <= current.weight + hysteresis ? current.id : best.id;
  }

  role(head: number): ClusterRole {
    if (head === this.voter.context.id) return 'head';
    return bordersAnother(this.voter, head) ? 'gateway' : 'member';
  }
}
