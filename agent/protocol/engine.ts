import { isTcp } from '../../codecs/ip/flow-hash.js';
import { Aiming } from './aiming/aiming.js';
import { Broadcast } from './dataplane/broadcast.js';
import { PORTS } from './dataplane/datagram.js';
import type { Datagram } from './dataplane/datagram.js';
import { FarDuplicates } from './dataplane/far-duplicates.js';
import { Forwarder } from './dataplane/forwarder.js';
import type { ForwarderHost } from './dataplane/forwarder.js';
import { LinkLayer } from './link/link-layer.js';
import type { LinkEvents } from './link/link-layer.js';
import type { Link } from './link/link.js';
import type { Packet } from './link/packet.js';
import type { RadioSetup } from './link/radio-interface.js';
import { Beacons } from './neighbors/beacons.js';
import { NeighborTable } from './neighbors/neighbor-table.js';
import type { Profile, Tuning } from './profiles/profile.js';
import { Clusters } from './routing/clusters/clusters.js';
import type { ClusterSettings } from './routing/clusters/election.js';
import { Gdmac } from './routing/clusters/gdmac.js';
import { HoldTime } from './routing/holding.js';
import { localFinders } from './routing/local-finders.js';
import type { Mechanism } from './routing/mechanism.js';
import { Neighborhood } from './routing/neighborhood.js';
import { bypass } from './routing/reroute/bypass.js';
import { Departure } from './routing/reroute/departure.js';
import { Failback } from './routing/reroute/failback.js';
import { plainSteps, Router } from './routing/router.js';
import { SearchOrigin } from './routing/search/search-origin.js';
import { SearchRelay } from './routing/search/search-relay.js';
import type { Services } from './routing/services.js';
import { SourceRouting } from './routing/source-routing.js';
import type { Keys } from './security/keyring.js';
import { Admission } from './signalling/admission.js';
import type { Airtime } from './signalling/airtime.js';
import { ChannelSharing } from './signalling/channel-sharing.js';
import { Overbooking } from './signalling/overbooking.js';
import { PathMaintenance } from './signalling/path-maintenance.js';
import { PathSetup } from './signalling/path-setup.js';
import type { Action } from './signalling/path-state.js';
import { PathTable } from './signalling/path-table.js';
import type { PathTableHost } from './signalling/path-table.js';
import type { Path } from './signalling/path.js';
import type { Context } from './support/context.js';
import { Receivers } from './traffic/receivers.js';
import { Sessions } from './traffic/sessions.js';

export interface EngineSettings {
  readonly radios: readonly RadioSetup[];
  readonly keys: Keys;
  readonly profile: Profile;
  readonly cluster: ClusterSettings;
  readonly tuning: Tuning;
  deliver(datagram: Datagram): void;
  /** A packet has waited too long for a path. */
  expired(flow: Path, payload: Uint8Array): void;
}

/**
 * Builds one node's layers, and carries news from the lower ones to the higher. Whatever takes
 * several steps in a certain order is one method here.
 */
export class Engine implements Services {
  readonly links: LinkLayer;
  readonly neighbors: NeighborTable;
  readonly clusters: Clusters;
  readonly neighborhood: Neighborhood;
  readonly forwarder: Forwarder;
  readonly broadcast: Broadcast;
  readonly farDuplicates: FarDuplicates;
  readonly paths: PathTable;
  readonly airtime: Airtime;
  readonly admission: Admission;
  readonly setup: PathSetup;
  readonly maintenance: PathMaintenance;
  readonly beacons: Beacons;
  readonly aiming: Aiming;
  readonly sourceRouting: SourceRouting;
  readonly departure: Departure;
  readonly sessions: Sessions;
  readonly receivers: Receivers;
  private readonly sharing: ChannelSharing;
  private readonly searchRelay: SearchRelay;
  private readonly router: Router;
  private readonly mechanisms: readonly Mechanism[];

  constructor(
    readonly context: Context,
    { radios, keys, profile, cluster, tuning, deliver, expired }: EngineSettings,
  ) {
    const { linkMode, salvage, flooding, election = Gdmac } = profile;
    const links = new LinkLayer(context, radios, { keys, linkMode }, this.fromLinks());
    const neighbors = new NeighborTable(context, links);
    const clusters = new Clusters({ context, neighbors, settings: cluster }, election);
    [this.links, this.neighbors, this.clusters] = [links, neighbors, clusters];
    this.neighborhood = new Neighborhood(context.id, neighbors);

    this.forwarder = new Forwarder(context, links, neighbors, salvage, this.fromForwarder());
    const isRelay = (): boolean => clusters.role !== 'member';
    this.broadcast = new Broadcast(context, links, neighbors, isRelay, deliver);
    this.farDuplicates = new FarDuplicates(context, this.broadcast, links.duplicateIds);

    const paths = (this.paths = new PathTable(this.fromPaths()));
    this.sharing = new ChannelSharing(this, () => this.beacons.reviewSoon());
    const { loads, airtime } = this.sharing;
    [this.airtime, this.admission] = [airtime, new Admission(context, neighbors, airtime)];
    this.setup = new PathSetup(this, (...obstructed) => bypass(this, ...obstructed));
    const maintenance = (this.maintenance = new PathMaintenance(this, (flow, fault) =>
      this.tell((one) => one.failing?.(flow, fault)),
    ));
    new Overbooking({ context, links, paths, loads, airtime, maintenance });

    this.beacons = new Beacons(context, links, neighbors, clusters, loads);
    for (const news of [clusters.changed, paths.rebooked]) news.on(() => this.beacons.reviewSoon());
    this.aiming = new Aiming(this);

    this.sourceRouting = new SourceRouting(context, links, neighbors);
    this.searchRelay = new SearchRelay(this, flooding);
    this.departure = new Departure(context, links, neighbors, paths, () =>
      this.tell((one) => one.neighborLeaving?.()),
    );
    const search = new SearchOrigin(this, flooding, this.searchRelay);
    const finders = { ...localFinders(this), search };
    const policy = profile.assemble(this, finders, tuning);
    const plain = plainSteps(finders.neighborhood, search.flood);
    this.router = new Router(this, policy, plain);
    this.receivers = new Receivers(context, this.forwarder.salvage.keepsPackets, deliver);
    this.sessions = new Sessions(this, plain);
    const common = [new HoldTime(this, profile.holdMs, expired), new Failback(this, plain)];
    this.mechanisms = [this.receivers, ...common, ...policy.mechanisms, this.sessions];
  }

  /** The tables come first, and the packets are back in their queues, before any repair starts. */
  private onLinkChanged(link: Link, unacknowledged: readonly Packet[]): void {
    this.neighbors.track(link);
    if (link.state === 'gone') this.sharing.loads.hear(link, {});
    if (!link.isUp) this.forwarder.reclaim(link, unacknowledged);
    this.beacons.reviewSoon();
    this.departure.linkChanged(link);
    this.tell((one) => one.linkChanged?.(link));
    for (const path of this.paths.all) {
      if (!link.isUp) this.setup.linkFailed(path, link);
      path.handle({ type: link.isUp ? 'retry' : 'review' });
      this.forwarder.flush(path.entry);
    }
  }

  private onPacketWaits(path: Path): void {
    this.tell((one) => one.packetWaits?.(path));
    path.handle({ type: 'review' });
  }

  private review(path: Path): void {
    path.handle({ type: 'review' });
    if (!path.entry.isFlowing) this.forwarder.flush(path.entry);
    this.maintenance.checkIngress(path);
    this.tell((one) => one.review?.(path));
  }

  /** Does what a path's transition has asked for. */
  private perform(path: Path, action: Action): void {
    switch (action.type) {
      case 'tellInstalled':
        return this.tell((one) => one.routeInstalled?.(path, action.change));
      case 'tellAmended':
        return this.tell((one) => one.routeAmended?.(path));
      case 'tellFailed':
        return this.sessions.of(path)?.failed(action.refusal);
      case 'resumeSearch':
        return action.proposal.failed(action.refusal);
      case 'salvage':
        return this.forwarder.salvage.queued(path.entry);
    }
  }

  private tell(news: (mechanism: Mechanism) => void): void {
    this.mechanisms.forEach(news);
  }

  private fromLinks(): LinkEvents {
    return {
      packet: (packet, from) => this.forwarder.receive(packet, from),
      changed: (link, unacknowledged) => this.onLinkChanged(link, unacknowledged),
      doubted: (link) => this.neighbors.checkOthers(link),
      isInSight: (peer) => this.neighbors.isInSight(peer),
      introduced: (link) => this.searchRelay.introduced(link),
      mayOvertake: ({ label, payload }) =>
        this.paths.get(label)?.port === PORTS.ip && isTcp(payload),
    };
  }

  private fromForwarder(): ForwarderHost {
    const withPath = (label: number, act: (path: Path) => void): void => {
      const path = this.paths.get(label);
      if (path) act(path);
    };
    return {
      pacerOf: (iface) => this.sharing.pacers.get(iface),
      used: () => this.paths.wake(),
      deliver: (data) => {
        const path = this.paths.get(data.label);
        if (path) this.receivers.receive(path, data);
      },
      stalled: (label) => withPath(label, (path) => this.onPacketWaits(path)),
      disowned: (label) => withPath(label, (path) => path.handle({ type: 'disowned' })),
    };
  }

  private fromPaths(): PathTableHost {
    const { context, links, neighbors, forwarder } = this;
    return {
      context,
      links,
      neighbors,
      forwarder,
      router: () => this.router,
      changed: (path, former) => {
        this.paths.wake();
        this.sharing.pathChanged(path, former);
      },
      perform: (path, action) => this.perform(path, action),
      review: (path) => this.review(path),
      removed: (path) => this.tell((one) => one.pathRemoved?.(path)),
    };
  }
}
