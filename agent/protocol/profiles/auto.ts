import { Whereabouts } from '../discovery/whereabouts.js';
import { Hierarchy, rankOf } from '../hierarchy/hierarchy.js';
import { Locations } from '../hierarchy/locations.js';
import { Seeker } from '../hierarchy/seeker.js';
import { ClusterRepair } from '../repair/cluster-repair.js';
import { Improvement } from '../repair/improvement.js';
import { RateControl } from '../repair/rate-control.js';
import type { Profile } from './profile.js';

/** The share of ids that head super-clusters. A small mesh has none, and its backbone is cheaper. */
const LEADING_SHARE = 1 / 80;
/** The hierarchy only spares us searches of the backbone, so its upkeep can be slow. */
const THRIFT = 4;

/** The default: every mechanism that keeps a packet from being lost. */
export const auto: Profile = {
  trustsRadio: false,
  flooding: {
    weighsLinks: true,
    relaysAnswer: false,
    checksRate: false,
    timeoutHopTimes: () => 24,
  },
  holdMs: 3000,
  repairsAt: () => true,
  returnsPackets: true,
  assemble(engine, { samePath, reversePath, neighborhood, pause, backbone, flood }, tuning) {
    const directed = engine.search.directed(new Whereabouts(engine), tuning.searchFanout);
    const mayLead = (): boolean => rankOf(engine.context.id) < LEADING_SHARE;
    const hierarchy = new Hierarchy(engine, mayLead, THRIFT);
    const { tree } = new Seeker(engine, hierarchy, new Locations(engine, hierarchy));
    const clusterHead = new ClusterRepair(engine).ask;
    new Improvement(engine);
    new RateControl(engine);
    return {
      discover: [
        { name: 'samePath', find: samePath, shun: 'link' },
        { name: 'detour', find: neighborhood, shun: 'link', mayLowerRate: true },
        { name: 'samePath', find: reversePath, shun: 'link' },
        { name: 'directed', find: directed, shun: 'link', mayLowerRate: true },
        { name: 'hierarchy', find: tree, shun: 'link', mayLowerRate: true },
        { name: 'search', find: backbone, shun: 'nothing', mayLowerRate: true },
        { name: 'search', find: flood, shun: 'nothing', mayLowerRate: true },
      ],
      escape: {
        by: tuning.rerouteBy ?? 'both',
        steps: [
          { name: 'detour', find: neighborhood, shun: 'node' },
          { name: 'detour', find: neighborhood, shun: 'link' },
          { name: 'directed', find: directed, shun: 'link' },
          { name: 'search', find: flood, shun: 'link', onlyAtSource: true },
        ],
      },
      // Silence does not tell a dead node from a dead link, so first we do without both.
      repair: [
        { name: 'samePath', find: samePath, shun: 'nothing' },
        { name: 'detour', find: neighborhood, shun: 'node', eager: true },
        { name: 'cluster', find: clusterHead, shun: 'node', eager: true },
        { name: 'detour', find: neighborhood, shun: 'link', eager: true },
        { name: 'other', find: pause, shun: 'nothing' },
      ],
    };
  },
};
