import type { Profile } from './profile.js';

/** The default: every mechanism that keeps a packet from being lost. */
export const auto: Profile = {
  trustsRadio: false,
  flooding: { weighsLinks: true, relaysAnswer: false, timeoutHopTimes: () => 24 },
  holdMs: 3000,
  repairsAt: () => true,
  returnsPackets: true,
  steps: ({ samePath, neighborhood, clusterHead, pause, backbone, flood }) => ({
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
  }),
};
