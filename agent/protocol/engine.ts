import { Admission } from './admission/admission.js';
import { Airtime } from './admission/airtime.js';
import { Reservation } from './admission/reservation.js';
import { Clusters } from './clustering/clusters.js';
import type { ClusterSettings } from './clustering/clusters.js';
import type { Context } from './context.js';
import { Courier } from './discovery/courier.js';
import { Neighborhood } from './discovery/neighborhood.js';
import { SearchRelay } from './discovery/search-relay.js';
import { Search } from './discovery/search.js';
import { FlowTable } from './forwarding/flow-table.js';
import { Forwarder } from './forwarding/forwarder.js';
import { Groups } from './forwarding/groups.js';
import { LinkLayer } from './link/link-layer.js';
import type { RadioSetup } from './link/port.js';
import type { Keys } from './link/sessions.js';
import { Beacons } from './neighbors/beacons.js';
import { NeighborTable } from './neighbors/neighbor-table.js';
import type { Finders, Profile } from './profiles/profile.js';
import { ClusterRepair } from './repair/cluster-repair.js';
import { Departure } from './repair/departure.js';
import { Foresight } from './repair/foresight.js';
import { Notices } from './repair/notices.js';
import { Repair } from './repair/repair.js';

const PAUSE_HOP_TIMES = 8;

export interface EngineSettings {
  readonly radios: readonly RadioSetup[];
  readonly keys: Keys;
  readonly profile: Profile;
  readonly cluster: ClusterSettings;
}

/**
 * The mechanisms of one node, wired together from the bottom up. Each hears a signal in the order
 * built here, so when a link fails the tables are up to date before any repair starts.
 */
export class Engine {
  readonly links: LinkLayer;
  readonly neighbors: NeighborTable;
  readonly clusters: Clusters;
  readonly neighborhood: Neighborhood;
  readonly flows: FlowTable;
  readonly forwarder: Forwarder;
  readonly groups: Groups;
  readonly airtime: Airtime;
  readonly reservation: Reservation;
  readonly beacons: Beacons;
  readonly repair: Repair;
  readonly departure: Departure;

  constructor(
    readonly context: Context,
    settings: EngineSettings,
  ) {
    const { radios, keys, profile } = settings;
    const { trustsRadio, returnsPackets } = profile;
    const links = (this.links = new LinkLayer(context, radios, { keys, trustsRadio }));
    const neighbors = (this.neighbors = new NeighborTable(context, links));
    const clusters = (this.clusters = new Clusters(context, neighbors, settings.cluster));
    this.neighborhood = new Neighborhood(context.id, neighbors);

    const flows = (this.flows = new FlowTable(context));
    const forwarder = (this.forwarder = new Forwarder(context, links, flows, returnsPackets));
    this.groups = new Groups(context, links, neighbors, clusters);

    const airtime = (this.airtime = new Airtime(flows, neighbors));
    const admission = new Admission(context, neighbors, airtime);
    this.reservation = new Reservation(context, links, neighbors, flows, admission);

    this.beacons = new Beacons(context, links, neighbors, {
      cluster: () => ({ weight: clusters.weight, head: clusters.head }),
      reservedShare: (port) => airtime.reservedShare(port),
    });
    clusters.changed.on(() => this.beacons.reviewSoon());
    this.reservation.changed.on(() => this.beacons.reviewSoon());

    const policy = { ...profile, ...profile.steps(this.finders(profile)) };
    const tools = { context, links, reservation: this.reservation };
    const notices = new Notices(context, links, neighbors, flows, forwarder);
    this.repair = new Repair(tools, policy, neighbors, flows, forwarder, notices);
    const foresight =
      policy.escape && new Foresight(tools, policy.escape, neighbors, flows, admission, notices);
    this.departure = new Departure(context, links, neighbors, flows, foresight);
  }

  private finders({ flooding }: Profile): Finders {
    const { context, links, neighbors, clusters, neighborhood } = this;
    const courier = new Courier(context, links, neighbors);
    const relay = new SearchRelay(this, flooding, courier);
    const { backbone, ring, flood } = new Search(
      context,
      flooding,
      links,
      neighbors,
      courier,
      relay,
    );
    return {
      samePath: ({ former, avoidLinks }, answer) => {
        const reachable = avoidLinks.length === 0 && neighbors.get(former[0] ?? 0)?.isUp;
        answer(reachable ? [context.id, ...former] : undefined);
      },
      neighborhood: (query, answer) => answer(neighborhood.find(query)),
      clusterHead: new ClusterRepair(context, links, neighbors, clusters, neighborhood, courier)
        .ask,
      pause: (_query, answer) => context.clock.after(PAUSE_HOP_TIMES * links.hopTimeMs, answer),
      backbone,
      ring,
      flood,
    };
  }
}
