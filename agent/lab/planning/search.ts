// What a search for a route risks and costs, after section 5 of the TDR paper, edges ignored.
import { binomial } from '../../protocol/support/sizing/binomial.js';
import { sumBy } from '../../protocol/support/numbers.js';
import { coveredShare } from './field.js';
import type { Field } from './field.js';

export interface Search {
  readonly maxHops: number;
  /** How many neighbours each node passes the query to: the paper's M. */
  readonly fanout: number;
  /** The chance that a node has no room for the flow. */
  readonly busyShare: number;
}

/**
 * The chances that a search of 1, 2, … `maxHops` hops dies for want of a free neighbour, by
 * equations 16 to 21 as printed. They are hopeful: firmware-docs/reference/planning.md says where.
 */
export function searchFailureChances(field: Field, search: Search): number[] {
  const { maxHops, fanout, busyShare } = search;
  const degrees = binomial(field.nodes - 1, coveredShare(field));
  const [alone = 0, deadEnd = 0] = degrees;
  // A relay cannot pass the query back to where it came from.
  const onward = [alone + deadEnd, ...degrees.slice(2)];
  const atSource = atLeastOneAndAllFail(degrees, busyShare);
  const atRelay = deadEnd + (1 - busyShare) * atLeastOneAndAllFail(onward, busyShare);
  const fromSource = branches(degrees, fanout, busyShare);
  const fromRelay = branches(onward, fanout, busyShare);
  const chances = [atSource];
  let [chainFails, branchFails] = [atSource, atRelay];
  while (chances.length < maxHops) {
    chainFails += (1 - chainFails) * atRelay;
    chances.push(fanout === 1 ? chainFails : allFail(fromSource, branchFails));
    branchFails = allFail(fromRelay, branchFails);
  }
  return chances;
}

/** The chances that a node passes the query to 0, 1, … `fanout` others, given those of its degree. */
function branches(degrees: readonly number[], fanout: number, busyShare: number): number[] {
  const fewer = Array.from({ length: fanout }, (_, free) =>
    sumBy(degrees.entries(), ([degree, chance]) =>
      degree < free || chance === 0
        ? 0
        : chance * ways(degree, free) * (1 - busyShare) ** free * busyShare ** (degree - free),
    ),
  );
  return [...fewer, Math.max(0, 1 - sumBy(fewer, (chance) => chance))];
}

function ways(total: number, chosen: number): number {
  return chosen === 0 ? 1 : (total / chosen) * ways(total - 1, chosen - 1);
}

/** From the chances of 0, 1, … tries, and the chance that each fails. */
function allFail(tries: readonly number[], eachFails: number): number {
  return Math.min(
    1,
    sumBy(tries.entries(), ([count, chance]) => chance * eachFails ** count),
  );
}

function atLeastOneAndAllFail(tries: readonly number[], eachFails: number): number {
  return allFail([0, ...tries.slice(1)], eachFails);
}

/** Equation 23: the most nodes that a search involves, if each passes it to `fanout` others. */
export function directedSearchNodes({ nodes }: Field, hops: number, fanout: number): number {
  const tree = fanout === 1 ? hops : (fanout ** hops - 1) / (fanout - 1);
  return Math.min(nodes, tree);
}

/** Equation 24: the nodes that a flood involves, if each hop gains half the range. */
export function floodNodes(field: Field, hops: number): number {
  return field.nodes * coveredShare({ ...field, rangeM: (hops * field.rangeM) / 2 });
}
