import type { Timer } from '../../../hal/clock.js';
import { isBackground } from '../dataplane/datagram.js';
import type { Forwarder } from '../dataplane/forwarder.js';
import type { ForwardingEntry } from '../dataplane/forwarding-entry.js';
import type { Treatment } from '../dataplane/treatment.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import type { Context } from '../support/context.js';
import { clamp } from '../support/numbers.js';
import { ruleFor } from './forwarding-rule.js';
import { transition } from './path-machine.js';
import type { Situation } from './path-machine.js';
import { requestOf, routeOf, searchOf } from './path-state.js';
import type { Action, Outage, PathEvent, PathState, Search } from './path-state.js';
import { nextOf, previousOf, sourceOf, worstTierOf } from './route.js';
import type { Demand, FlowIdentity, Request, Route, Terms } from './route.js';
import { ACTIVE_MS, LIFETIME, LOST_PATH_ROUNDS, MAX_REQUEST_MS, RETRY } from './tunables.js';
import { compareRevisions, compareVersions, revisionAfter } from './version.js';
import type { PathVersion } from './version.js';

/** What a path needs of routing. */
export interface PathRouter {
  repairsAt(route: Route): boolean;
  searchFor(path: Path, outage: Outage, isRepair: boolean): Search;
  resignal(path: Path): Search;
}

/** What all of a node's paths act through. */
export interface PathHost {
  readonly context: Context;
  readonly links: LinkLayer;
  readonly neighbors: NeighborTable;
  readonly forwarder: Forwarder;
  router(): PathRouter;
  /** The path has left this state. */
  changed(path: Path, former: PathState): void;
  perform(path: Path, action: Action): void;
}

/** One flow's path as this node knows it. It alone holds the state, and until it is closed only `handle` changes that. */
export class Path implements FlowIdentity {
  readonly label: number;
  readonly epoch: number;
  readonly destination: number;
  readonly port: number;
  readonly role: 'source' | 'relay' | 'destination';
  readonly entry: ForwardingEntry;
  readonly openedAtMs: number;
  /** The source asks for no more than this for now, because more caused congestion. */
  ceilingBps = Infinity;
  private state: PathState = { tag: 'idle' };
  /** The last route that it has lost. */
  private lost?: { readonly route: Route; readonly atMs: number };
  private newestRevision = 0;
  private refusedPeer?: number;
  /** For the request's answer, or for the end of the backoff. */
  private timer?: Timer;

  constructor(
    private readonly host: PathHost,
    { label, epoch, destination, port }: FlowIdentity,
    /** Only at the source. The flow's session keeps it current. */
    public demand?: Demand,
  ) {
    const { id } = host.context;
    [this.label, this.epoch, this.destination, this.port] = [label, epoch, destination, port];
    this.role = this.source === id ? 'source' : destination === id ? 'destination' : 'relay';
    this.openedAtMs = this.nowMs;
    this.entry = host.forwarder.add(label, port);
    this.program();
  }

  /**
   * Takes one transition, in this order: the new state, its messages, the forwarding entry, its
   * actions, and its search. An eager request so leaves ahead of its packets, and whoever is told sees
   * the change complete.
   */
  handle(event: PathEvent): void {
    const { host, state: former } = this;
    const { state, messages = [], actions = [] } = transition(former, event, this.situation);
    if (state === former) return;
    this.enter(state);
    for (const { to, link, message } of messages) {
      if (link) link.send(message);
      else host.neighbors.send(to, message);
    }
    this.program();
    host.changed(this, former);
    for (const action of actions) host.perform(this, action);
    const search = searchOf(state);
    if (search !== searchOf(former) && search === this.search) search?.start();
  }

  /** Ends it without a word to anyone. */
  close(): void {
    const former = this.state;
    this.demand = undefined;
    this.enter({ tag: 'idle' });
    this.host.forwarder.remove(this.entry);
    this.host.changed(this, former);
  }

  /** This neighbour's eager request goes no further, and so neither may the packets behind it. */
  refusePacketsFrom(peer: number): void {
    this.refusedPeer = peer;
    this.program();
  }

  get tag(): PathState['tag'] {
    return this.state.tag;
  }

  /** The route that has airtime set aside. */
  get route(): Route | undefined {
    return routeOf(this.state);
  }

  get lastRoute(): Route | undefined {
    return this.route ?? this.lost?.route;
  }

  get request(): Request | undefined {
    return requestOf(this.state);
  }

  get search(): Search | undefined {
    return searchOf(this.state);
  }

  get source(): number {
    return sourceOf(this.label);
  }

  get previous(): number | undefined {
    return previousOf(this.route);
  }

  get next(): number | undefined {
    return nextOf(this.route);
  }

  /** The route's nodes from this one on. */
  get onward(): readonly number[] {
    return this.route?.path.slice(this.route.index) ?? [];
  }

  /** The rate to ask for on a new path. */
  get wantedBps(): number {
    const { demand, route, ceilingBps } = this;
    return demand ? Math.min(demand.rateBps, ceilingBps) : (route?.rateBps ?? 0);
  }

  get terms(): Terms | undefined {
    return this.demand ?? this.request?.leg ?? this.lastRoute;
  }

  get treatment(): Treatment {
    return this.terms?.treatment ?? this.entry.rule.treatment;
  }

  /** The worst tier from here on, of the route that it has or last had. */
  get tier(): number {
    return worstTierOf(this.lastRoute?.hops ?? []);
  }

  /** The links that it may take, up to a tier. */
  filter(maxTier = this.tier): LinkFilter {
    const { priority, requireEncryption } = this.treatment;
    // A 0.1.0 node would not pass on whose copies these are, and the destination would deliver both.
    const avoidLegacy = this.terms?.copyOf !== undefined || undefined;
    const avoidRadio = this.route?.filter.avoidRadio;
    return {
      maxTier,
      priority: isBackground(this) ? 'low' : priority,
      requireEncryption,
      avoidLegacy,
      avoidRadio,
    };
  }

  get isReserved(): boolean {
    return (this.route?.rateBps ?? 0) > 0;
  }

  /** The route whose airtime the nodes ahead still keep: ours, or the one that was lost just now. */
  get bookedAhead(): Route | undefined {
    const { route, lost, nowMs } = this;
    return route ?? (lost && nowMs - lost.atMs < LIFETIME.reservedMs ? lost.route : undefined);
  }

  /** How long its state outlives the last packet or refresh. */
  get lifetimeMs(): number {
    const { rateBps, delayUs = 0 } = this.lastRoute ?? {};
    const leastMs = rateBps === 0 ? LIFETIME.bestEffortMs : LIFETIME.reservedMs;
    const factor = this.route && isBackground(this) ? LIFETIME.backgroundFactor : 1;
    const isCostly = rateBps === 0 && delayUs >= 1000 * LIFETIME.costlyDelayMs;
    if (isCostly) return factor * LIFETIME.longestMs;
    return factor * clamp((LIFETIME.pathDelays * delayUs) / 1000, leastMs, LIFETIME.longestMs);
  }

  get idleMs(): number {
    return this.nowMs - this.entry.usedAtMs;
  }

  /**
   * Worth moving while no packet waits. A reservation that has missed its refresh may have lost its
   * source, and each move would book it anew at another node.
   */
  get isInUse(): boolean {
    if (this.isReserved) return !!this.demand || this.idleMs < this.lifetimeMs / 2;
    return !!this.route && this.idleMs < ACTIVE_MS;
  }

  /** In use, with a way on, and nobody here is changing it. */
  get isSteady(): boolean {
    return this.tag === 'active' && this.entry.isFlowing && this.isInUse;
  }

  /** Whether this version may replace those that the node has accepted. */
  isNewer(version: PathVersion): boolean {
    const known = [this.lastRoute, this.request?.leg];
    return known.every((leg) => !leg || compareVersions(version, leg) > 0);
  }

  /** Returns the newest that it has heard of. */
  noteRevision(revision = 0): number {
    if (compareRevisions(revision, this.newestRevision) > 0) this.newestRevision = revision;
    return this.newestRevision;
  }

  nextVersion(): PathVersion {
    const { route, lost, newestRevision } = this;
    const rounds = lost && !route ? LOST_PATH_ROUNDS : 1;
    this.newestRevision = revisionAfter(newestRevision, route?.index ?? 0, rounds);
    return { revision: this.newestRevision, initiator: this.host.context.id };
  }

  private get nowMs(): number {
    return this.host.context.clock.nowMs();
  }

  private get situation(): Situation {
    const { label, nowMs, role, entry, demand } = this;
    const { context, router } = this.host;
    return {
      self: context.id,
      label,
      nowMs,
      isSource: role === 'source',
      isWanted: entry.queue.length > 0 || !!demand?.standing || (this.isReserved && this.isInUse),
      repairsAt: (route) => router().repairsAt(route),
      searchFor: (outage, isRepair) => router().searchFor(this, outage, isRepair),
      resignal: () => router().resignal(this),
    };
  }

  private enter(state: PathState): void {
    const { route: formerRoute, request: formerRequest, nowMs } = this;
    this.state = state;
    const { route, request } = this;
    if (formerRoute && !route) this.lost = { route: formerRoute, atMs: nowMs };
    // A relay's change says nothing of whether the source is still there.
    if (route && route !== formerRoute && (!formerRoute || route.initiator === this.source))
      this.entry.usedAtMs = nowMs;
    this.noteRevision(route?.revision);
    this.noteRevision(request?.leg.revision);
    const isSame = !!request && request.message === formerRequest?.message;
    if (isSame && (request.proposal ?? request.isTentative === formerRequest.isTentative)) return;
    if (!isSame && formerRequest?.message.eager) this.refusedPeer = previousOf(formerRequest.leg);
    this.timer?.cancel();
    this.timer = this.timerFor(state);
  }

  private timerFor(state: PathState): Timer | undefined {
    const { context, links } = this.host;
    if (state.tag === 'backoff') {
      const doublings = Math.min(state.outage.failures - 1, RETRY.maxDoublings);
      // The random part keeps two rivals for one channel out of step.
      const hopTimes = RETRY.firstHopTimes * 2 ** doublings * (1 + context.random.fraction());
      return links.afterHopTimes(hopTimes, () => this.handle({ type: 'retry' }));
    }
    const request = requestOf(state);
    // Nobody tells a relay when the initiator thinks better of a tentative grant. A late confirmation is judged afresh.
    const mostMs = request?.isTentative ? LIFETIME.reservedMs : MAX_REQUEST_MS;
    const timeoutMs = Math.min(mostMs, request?.message.timeoutMs ?? 0);
    return request && context.clock.after(timeoutMs, () => this.handle({ type: 'requestFailed' }));
  }

  private program(): void {
    const { state, entry, role, newestRevision, refusedPeer, treatment } = this;
    const rule = ruleFor(state, entry.rule, { role, newestRevision, refusedPeer, treatment });
    // Once the neighbour is upstream of us, what it sends is welcome for good.
    this.refusedPeer = rule.excludedPeer;
    this.host.forwarder.program(entry, rule);
  }
}
