// One moment of a network, as the map draws it.
import type { LinkGrade } from '../../agent/fleet/link-grade.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** At metres east and north of any origin. */
export interface MapNode extends Point {
  readonly id: number;
  readonly role: 'head' | 'gateway' | 'member' | 'stale' | 'dead';
  /** The head of its cluster. */
  readonly head?: number;
  readonly name?: string;
  /** What is wrong with it. */
  readonly trouble?: string;
  /** Its place is a guess, among others that are known. */
  readonly isGuessed?: boolean;
  readonly isSelected?: boolean;
}

export interface MapLink {
  readonly a: number;
  readonly b: number;
  /** `unknown` if neither end has reported lately. */
  readonly grade: LinkGrade | 'unknown';
}

export interface MapFlow {
  readonly source: number;
  readonly destination: number;
  /** Empty while it has none. */
  readonly path: readonly number[];
  /** The path that it has just left. */
  readonly formerPath?: readonly number[];
  /** Drawn boldly, over the rest. */
  readonly isChosen: boolean;
}

export interface MapTrail {
  /** Oldest first. A point with a signal, or with `null` for none, gets a dot. */
  readonly points: readonly (Point & { readonly rssiDbm?: number | null })[];
  readonly isChosen: boolean;
}

export interface Snapshot {
  readonly nodes: readonly MapNode[];
  readonly links: readonly MapLink[];
  readonly flows: readonly MapFlow[];
  readonly trails?: readonly MapTrail[];
  readonly obstacles: readonly { readonly from: Point; readonly to: Point }[];
}
