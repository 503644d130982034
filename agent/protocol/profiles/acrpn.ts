import { Stars } from '../clustering/stars.js';
import { Buffers } from '../forwarding/buffers.js';
import { Hierarchy } from '../hierarchy/hierarchy.js';
import { Locations } from '../hierarchy/locations.js';
import { Seeker } from '../hierarchy/seeker.js';
import { Availability } from './acrpn/availability.js';
import { betterRelay } from '../repair/better-relay.js';
import { ClusterRepair } from '../repair/cluster-repair.js';
import { Improvement } from '../repair/improvement.js';
import { RateControl } from '../repair/rate-control.js';
import type { Profile } from './profile.js';

/** ACRPN: stars within super-clusters, and links weighed by the chance that they last. */
export const acrpn: Profile = {
  trustsRadio: false,
  election: Stars,
  flooding: { weighsLinks: true, relaysAnswer: false, checksRate: true, timeoutHopTimes: () => 24 },
  holdMs: 3000,
  repairsAt: () => true,
  returnsPackets: true,
  assemble(engine, { samePath, neighborhood, backbone, flood }) {
    const hierarchy = new Hierarchy(engine, () => engine.clusters.members.length > 0);
    const seeker = new Seeker(engine, hierarchy, new Locations(engine, hierarchy));
    const master = new ClusterRepair(engine).ask;
    new Improvement(engine, betterRelay(engine, new Availability(engine)));
    new Buffers(engine);
    new RateControl(engine);
    return {
      discover: [
        { name: 'detour', find: neighborhood, shun: 'link', mayLowerRate: true },
        { name: 'hierarchy', find: seeker.tree, shun: 'link', mayLowerRate: true },
        { name: 'hierarchy', find: seeker.quorum(1), shun: 'link', mayLowerRate: true },
        { name: 'hierarchy', find: seeker.quorum(0), shun: 'link', mayLowerRate: true },
        // While the hierarchy forms, and after a node has moved faster than word of it.
        { name: 'search', find: backbone, shun: 'nothing', mayLowerRate: true },
        { name: 'search', find: flood, shun: 'nothing', mayLowerRate: true },
      ],
      repair: [
        { name: 'samePath', find: samePath, shun: 'nothing' },
        { name: 'detour', find: neighborhood, shun: 'link' },
        { name: 'cluster', find: master, shun: 'node' },
      ],
    };
  },
};
