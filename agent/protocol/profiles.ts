import type { Finder } from './discovery/finder.js';
import type { Step } from './repair/attempt.js';

/** The ways of finding a path that the engine has. */
export interface Finders {
  /** The path that the flow has or last had, if its next hop can still be reached. */
  readonly samePath: Finder;
  readonly neighborhood: Finder;
  readonly clusterHead: Finder;
  /** Finds nothing, but gives a silent link a moment to answer after all. */
  readonly pause: Finder;
  readonly backbone: Finder;
  readonly flood: Finder;
}

/** A profile is nothing but these lists. */
export interface Profile {
  /** How a source finds a path when it has none. */
  readonly discover: readonly Step[];
  /** How a node gets a flow off a link that is about to break. */
  readonly escape: readonly Step[];
  /** How a node gets a flow round a link that has broken. */
  readonly repair: readonly Step[];
}

function auto({ samePath, neighborhood, clusterHead, pause, backbone, flood }: Finders): Profile {
  return {
    discover: [
      { name: 'samePath', find: samePath, shun: 'link' },
      { name: 'detour', find: neighborhood, shun: 'link', mayLowerRate: true },
      { name: 'search', find: backbone, shun: 'nothing', mayLowerRate: true },
      { name: 'search', find: flood, shun: 'nothing', mayLowerRate: true },
    ],
    escape: [
      { name: 'detour', find: neighborhood, shun: 'node' },
      { name: 'detour', find: neighborhood, shun: 'link' },
      { name: 'search', find: flood, shun: 'link' },
    ],
    // Silence does not tell a dead node from a dead link, so first we do without both.
    repair: [
      { name: 'samePath', find: samePath, shun: 'nothing' },
      { name: 'detour', find: neighborhood, shun: 'node' },
      { name: 'cluster', find: clusterHead, shun: 'node' },
      { name: 'detour', find: neighborhood, shun: 'link' },
      { name: 'other', find: pause, shun: 'nothing' },
    ],
  };
}

export const PROFILES = { auto };
export type ProfileName = keyof typeof PROFILES;
