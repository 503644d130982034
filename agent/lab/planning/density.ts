// Whether a mesh hangs together. This is a rule of thumb, which the tests try on random meshes.
import { INPUTS } from './deployment.js';
import { linkChance } from './field.js';
import type { Field } from './field.js';

const MAX_ALONE_CHANCE = 0.001;
const MAX_MEAN_GAPS = 0.1;
/** The wider a strip, the more of its range a link over a gap spends sideways. Fitted. */
const SIDEWAYS_COST = 0.13;

/** What would do in place of the field's own value. Each is null if none within its limit would. */
export interface Cure {
  readonly nodes: number | null;
  readonly rangeM: number | null;
}

/** In the open, a mesh fails by leaving nodes alone. Along a strip, a single gap cuts it in two. */
export function isDenseEnough(field: Field): boolean {
  const { nodes, widthM, heightM, rangeM } = field;
  const aloneChance = (1 - linkChance(field)) ** (nodes - 1);
  const [shortM, longM] = [Math.min(widthM, heightM), Math.max(widthM, heightM)];
  const gapShare = rangeM / (1 + (SIDEWAYS_COST * shortM) / rangeM) / longM;
  const meanGaps = (nodes - 1) * Math.max(0, 1 - gapShare) ** nodes;
  return aloneChance <= MAX_ALONE_CHANCE && meanGaps <= MAX_MEAN_GAPS;
}

/** The fewest nodes that are dense enough at this range, and the least range for these nodes. */
export function cureFor(field: Field): Cure {
  const leastOf = (name: keyof Cure): number | null =>
    leastWhole(Math.floor(field[name]), INPUTS[name].most, (value) =>
      isDenseEnough({ ...field, [name]: value }),
    );
  return { nodes: leastOf('nodes'), rangeM: leastOf('rangeM') };
}

function leastWhole(
  above: number,
  most: number,
  isEnough: (value: number) => boolean,
): number | null {
  if (!isEnough(most)) return null;
  let [tooLow, enough] = [above, most];
  while (enough - tooLow > 1) {
    const middle = Math.floor((tooLow + enough) / 2);
    if (isEnough(middle)) enough = middle;
    else tooLow = middle;
  }
  return enough;
}
