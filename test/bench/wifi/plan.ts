// What one run is. Two runs with the same fields measure the same thing, so one can stand for the other.

export const SCENES = ['rest', 'roam', 'busy', 'cut', 'hop', 'chain'] as const;
export const DAEMONS = ['forehop', 'tuned', 'babeld'] as const;

export interface Run {
  readonly scene: (typeof SCENES)[number];
  readonly daemon: (typeof DAEMONS)[number];
  readonly seed: number;
  readonly fading: boolean;
  readonly slowdown: number;
  /** Whether `iw` answers. Only Forehop asks it, so babeld's runs count with and without. */
  readonly rssi?: boolean;
  /** A fingerprint of Forehop's code, so that runs of different builds are never mixed. */
  readonly code?: string;
}

/** The paths that a run needs. */
export interface Tools {
  readonly channel: string;
  readonly faketime: string;
  readonly build: string;
  readonly logs?: string;
}

export type Measures = Record<string, number>;

export const nameOf = ({ scene, daemon, seed }: Run): string => `${scene}-${daemon}-${seed}`;
