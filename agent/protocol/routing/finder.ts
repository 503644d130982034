import type { LinkFilter } from '../link/link-policy.js';
import type { Path } from '../signalling/path.js';
import type { NodePair } from '../signalling/route.js';

/** A question for a way from this node to the end of `tail`. */
export interface PathQuery {
  readonly flow: Path;
  /** Nodes from which the rest of the way is known, ending with the destination. */
  readonly tail: readonly number[];
  /** The rest of the path that the flow has or last had, beyond this node. */
  readonly former: readonly number[];
  readonly avoidNodes: readonly number[];
  readonly avoidLinks: readonly NodePair[];
  readonly filter: LinkFilter;
  /** The node beyond the link that failed. */
  readonly suspect?: number;
  /** Use no link that is about to break, and no control radio in place of a data radio. */
  readonly soundOnly: boolean;
  /** Use no link whose signal is below the first threshold. */
  readonly strongOnly: boolean;
  /** Use no link that costs more. */
  readonly maxHopCost?: number;
  /** The least that the path must carry. */
  readonly minRateBps: number;
  /** What the flow's bound on delay leaves for the way from here. */
  readonly delayLeftUs?: number;
  /** A path has just been refused for want of bandwidth or time. */
  readonly isScarce: boolean;
}

/** One way of finding a path. It answers once, now or later, with a path that starts at this node, and with a rate if the flow is to take less there. */
export type Finder = (
  query: PathQuery,
  answer: (path?: readonly number[], rateBps?: number) => void,
) => void;

export function includesLink(links: readonly NodePair[], a: number, b: number): boolean {
  return links.some(([x, y]) => (x === a && y === b) || (x === b && y === a));
}

/** A walk, less what it did between two visits to one node. */
export function withoutLoops(walk: readonly number[]): number[] {
  const path: number[] = [];
  for (const node of walk) {
    const at = path.indexOf(node);
    if (at >= 0) path.length = at;
    path.push(node);
  }
  return path;
}

/** Links travel as a flat list of ids. */
export function toPairs(ids: readonly number[] = []): NodePair[] {
  return Array.from({ length: ids.length >> 1 }, (_, at) => [
    ids[2 * at] ?? 0,
    ids[2 * at + 1] ?? 0,
  ]);
}
