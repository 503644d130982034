import {
  packHeads,
  packLinks,
  packMotion,
  heardShareOf,
  unpackHeads,
  unpackLoads,
  unpackMotion,
  visitLinks,
} from '../../../codecs/mesh/beacon-fields.js';
import type { HeadReport, LinkReport } from '../../../codecs/mesh/beacon-fields.js';
import { concat } from '../../../codecs/bytes.js';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import { SEAL_BYTES } from '../../../codecs/mesh/frame.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Loads } from '../admission/loads.js';
import type { Clusters } from '../clustering/clusters.js';
import type { Context } from '../context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import type { Port } from '../link/port.js';
import { Alarm } from '../support/alarm.js';
import { clamp } from '../support/numbers.js';
import type { NeighborTable } from './neighbor-table.js';

const FASTEST_MS = 250;
const MOVING_MS = 1000;
const SLOWEST_MS = 4000;
const MOVING_MPS = 0.5;
/** The share of a channel that the beacons of all nodes on it may take together. */
const AIRTIME_SHARE = 0.03;
/** While nothing changes, they take only this much of that. */
const CALM_SHARE = 0.5;
const MISSED_BEFORE_GONE = 3.5;
/** A link without beacons is known only by its use. */
const BARE_IDLE_MS = 30_000;
const TYPICAL_BYTES = 100;
/** The accepted chance that a neighbour is still there, and its beacons were merely lost. */
const FALSE_ABSENCE_CHANCE = 1e-3;
const MOST_MISSED = 8;
const LONG_WAIT_MS = 20_000;
const NO_LINKS = new Uint8Array(0);
const REVIEW_MS = 1000;
/** No load on the processor explains being this late. */
const STALLED_MS = 10_000;

interface Schedule {
  readonly port: Port;
  readonly alarm: Alarm;
  seq: number;
  intervalMs: number;
  /** The earliest time that the airtime share allows. */
  notBeforeMs: number;
  /** The news in the last beacon, without the figures that merely drift. */
  gist: string;
  isHurried: boolean;
  /** When the last beacon said that the next would come. */
  promisedAtMs?: number;
  /** The heads last announced, and the hops to each. */
  ways?: string;
}

/** What beacons need of a hierarchy. */
interface HeadSource {
  readonly gist: string;
  /** At rest, only a beacon whose `seq` is a multiple of this repeats the heads. */
  readonly thrift: number;
  announce(): readonly HeadReport[];
}

/** Tells the neighbours what we know: quickly after a change, ever more seldom while none comes. */
export class Beacons {
  /** Only in the profiles that have one. */
  hierarchy?: HeadSource;
  private readonly schedules: Schedule[];
  private readonly reviewAlarm: Alarm;
  private reviewedAtMs = 0;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly clusters: Clusters,
    private readonly loads: Loads,
  ) {
    this.schedules = links.ports
      .filter((port) => !port.isBare)
      .map((port) => {
        const alarm = new Alarm(context.clock, () => this.send(schedule));
        const schedule = {
          port,
          alarm,
          seq: 0,
          intervalMs: FASTEST_MS,
          notBeforeMs: 0,
          gist: '',
          isHurried: false,
        };
        return schedule;
      });
    this.reviewAlarm = new Alarm(context.clock, () => this.review());
    links.on('beacon', (beacon, link) => this.receive(beacon, link));
    links.changed.on(() => this.reviewSoon());
    context.events.on(({ type }) => type === 'radioUp' && this.start());
  }

  start(): void {
    this.reviewedAtMs = this.context.clock.nowMs();
    this.reviewAlarm.within(REVIEW_MS);
    for (const schedule of this.schedules) this.hurry(schedule);
  }

  /** The links have been reviewed, and each radio was given its beacon, when that was due. */
  get isOnSchedule(): boolean {
    const lateMs = this.context.clock.nowMs() - STALLED_MS;
    const isKept = ({ promisedAtMs = Infinity }: Schedule): boolean => promisedAtMs > lateMs;
    return this.reviewedAtMs + REVIEW_MS > lateMs && this.schedules.every(isKept);
  }

  /** Something that beacons carry may have changed. */
  reviewSoon(): void {
    this.reviewAlarm.within(FASTEST_MS / 10);
  }

  private review(): void {
    const nowMs = this.context.clock.nowMs();
    // After a pause of our own, the beacons that we seem to have missed are still waiting unread.
    if (nowMs - this.reviewedAtMs < 2 * REVIEW_MS)
      for (const port of this.links.ports) this.forgetUnheard(port, nowMs);
    this.reviewedAtMs = nowMs;
    this.reviewAlarm.set(REVIEW_MS);
    for (const schedule of this.schedules) {
      const { port, gist, isHurried } = schedule;
      if (!isHurried && this.gistOf(port, this.reportsFor(port)) !== gist) this.hurry(schedule);
    }
  }

  private forgetUnheard(port: Port, nowMs: number): void {
    for (const link of port.links.values()) {
      const unheardMs = nowMs - link.heardAtMs;
      if (!this.isOverdue(link, unheardMs)) continue;
      // Broadcasts are lost more easily than the link is, so ask, unless it was at the edge of range.
      const isWorthAsking =
        link.isUp && !port.isBare && this.neighbors.get(link.peer)?.isWellWithinReach(link);
      if (!isWorthAsking) port.remove(link);
      else if (port.hasSpareProbes) link.check({ isUrgent: false });
      else if (this.isOverdue(link, unheardMs / 2)) port.remove(link);
    }
  }

  private isOverdue({ port, beaconIntervalMs, quality }: Link, unheardMs: number): boolean {
    if (port.isBare) return unheardMs > BARE_IDLE_MS;
    if (unheardMs < (MISSED_BEFORE_GONE * SLOWEST_MS) / 2) return false;
    const byLoss = Math.log(FALSE_ABSENCE_CHANCE) / Math.log(1 - quality.heardHere);
    const intervalMs = unheardMs / clamp(byLoss, MISSED_BEFORE_GONE, MOST_MISSED);
    return intervalMs > (beaconIntervalMs ?? this.affordableMs(port, TYPICAL_BYTES));
  }

  private hurry(schedule: Schedule): void {
    const { clock, random } = this.context;
    const waitMs = Math.max(0, schedule.notBeforeMs - clock.nowMs());
    const spreadMs = FASTEST_MS / 5 + schedule.port.airtimeMs(1000);
    schedule.intervalMs = FASTEST_MS;
    schedule.isHurried = true;
    schedule.alarm.within(waitMs + random.fraction() * spreadMs);
  }

  private send(schedule: Schedule): void {
    const { clock, random, position } = this.context;
    const { port } = schedule;
    const fix = position?.fix();
    const reports = this.reportsFor(port);
    const moving = !!fix && Math.hypot(fix.eastMps, fix.northMps) > MOVING_MPS;
    const wantedMs = Math.min(schedule.intervalMs, moving ? MOVING_MS : SLOWEST_MS);
    const [{ star }, heads] = [this.clusters, this.headsFor(schedule, wantedMs === SLOWEST_MS)];
    const beacon: MessageOf<'beacon'> = {
      type: 'beacon',
      seq: schedule.seq++ & 0xff,
      nextMs: 0,
      weight: this.clusters.weight,
      head: this.clusters.head,
      links: packLinks(reports),
      motion: fix && packMotion(fix),
      loads: this.loads.news(port),
      star: star.length > 0 ? [...star] : undefined,
      heads,
      stall: port.patience.news?.slice(),
    };
    const affordableMs = this.affordableMs(port, encodeMessage(beacon).length + SEAL_BYTES);
    const leastMs = affordableMs / (wantedMs === SLOWEST_MS ? CALM_SHARE : 1);
    // The spread keeps neighbours from falling into step.
    const nextMs = Math.ceil(Math.max(wantedMs, leastMs) * (1 + random.fraction() / 4));
    const messages = [{ ...beacon, nextMs }, ...acksOn(port)];
    port.broadcast(concat(messages.map(encodeMessage)), 'beacon');

    schedule.gist = this.gistOf(port, reports);
    // Where airtime alone sets the pace, there is no hurrying the next one.
    schedule.isHurried = affordableMs >= wantedMs && moving;
    schedule.intervalMs = 2 * wantedMs;
    schedule.notBeforeMs = clock.nowMs() + Math.max(FASTEST_MS / 2, affordableMs);
    schedule.promisedAtMs = clock.nowMs() + nextMs;
    schedule.alarm.set(nextMs);
  }

  private headsFor(schedule: Schedule, isCalm: boolean): Uint8Array | undefined {
    const heads = this.hierarchy?.announce() ?? [];
    const ways = heads.map(({ id, hops }) => `${id} ${hops}`).join();
    const isNews = ways !== (schedule.ways ?? '');
    const isDue = !isCalm || heads[0]?.hops === 0 || this.listsHeads(schedule.seq);
    schedule.ways = ways;
    return isNews || (isDue && heads.length > 0) ? packHeads(heads) : undefined;
  }

  /** Such a beacon lists its sender's heads if there are any. In the others, no list means no change. */
  private listsHeads(seq: number): boolean {
    return seq % (this.hierarchy?.thrift ?? 1) === 0;
  }

  /** A broadcast keeps more nodes waiting than can read it, so those two hops away count too. */
  private affordableMs(port: Port, beaconBytes: number): number {
    const senders = new Set([this.context.id]);
    for (const id of port.traits.shared ? port.links.keys() : []) {
      senders.add(id);
      const links = this.neighbors.get(id)?.advertised?.links ?? NO_LINKS;
      visitLinks(links, (other, heard) => heard > 0 && senders.add(other));
    }
    return (port.broadcastMs(beaconBytes) * senders.size) / AIRTIME_SHARE;
  }

  private reportsFor(port: Port): LinkReport[] {
    return this.neighbors.all
      .map(({ id, edge }) => ({ id, heard: port.links.get(id)?.quality.heardHere ?? 0, ...edge }))
      .sort((a, b) => b.heard - a.heard)
      .slice(0, MAX_NEIGHBORS)
      .sort((a, b) => a.id - b.id);
  }

  private gistOf(port: Port, reports: readonly LinkReport[]): string {
    const links = reports.map(
      ({ id, cost, troubled }) => 4 * id + Math.sign(cost) + (troubled ? 2 : 0),
    );
    const loads = unpackLoads(this.loads.news(port) ?? []).map(
      ({ id, reserved, bestEffort }) =>
        `${id} ${Math.ceil(100 * reserved)} ${Math.floor(bestEffort)}`,
    );
    // Only a much longer stall, or one from nearer by, is worth hurrying for.
    const [stallMs = 1, stallHops] = port.patience.news ?? [];
    const stall = [Math.round(Math.log2(stallMs)), stallHops];
    return `${stall.join()} ${this.clusters.head} ${this.clusters.star.join()} ${this.hierarchy?.gist} ${loads.join()} ${links.join()}`;
  }

  private receive(beacon: MessageOf<'beacon'>, link: Link): void {
    const neighbor = this.neighbors.get(link.peer);
    if (!neighbor) return;
    const { weight, head, links, motion, star, heads } = beacon;
    const before = neighbor.advertised;
    const standingHeads = this.listsHeads(beacon.seq) ? undefined : before?.heads;
    link.beaconIntervalMs = beacon.nextMs;
    link.quality.beaconHeard(beacon.seq);
    link.port.patience.hear(link.peer, beacon.stall);
    this.loads.hear(link, beacon.loads);
    neighbor.advertised = {
      atMs: link.heardAtMs,
      weight,
      head,
      links: links ?? before?.links ?? NO_LINKS,
      fix: motion && unpackMotion(motion),
      star,
      heads: heads ? unpackHeads(heads) : standingHeads,
    };
    neighbor.noteRoughness(link);
    if (links) this.judge(link, heardShareOf(links, this.context.id));
    // Only a head's weight decides anything at once.
    if (head !== before?.head || (head === link.peer && weight !== before.weight))
      this.neighbors.changed.emit();
    this.neighbors.heard.emit();
  }

  /** Goes by the neighbour's word on whether it hears us, and probes only where that will not do. */
  private judge(link: Link, heardThere: number): void {
    const isSettled = link.isUp && link.heardAtMs - link.changedAtMs > REVIEW_MS;
    if (heardThere > 0) link.quality.heardThere = heardThere;
    // Its word may be older than a failure that we have seen, and a marginal link is not worth a probe.
    const isForgiven = link.isMarginal && link.heardAtMs - link.changedAtMs > SLOWEST_MS;
    if (heardThere > 0 && !link.isUp && (!link.hasFailed || isForgiven)) link.confirm();
    // The handshake may be half done, and a probe completes it long before another beacon would.
    const isWorthAsking = (link.beaconIntervalMs ?? 0) > LONG_WAIT_MS && link.port.hasSpareProbes;
    if (heardThere === 0 && isWorthAsking) link.check();
    else if (isSettled && heardThere === 0) link.unheard();
    // Delay bounds need a round trip, best taken once both ends are over the rush of starting.
    else if (isSettled) link.time();
  }
}

/** Where the radio reports delivery, acknowledgements can wait for a beacon, and spare a frame. */
function acksOn(port: Port): MessageOf<'ack'>[] {
  if (!port.traits.reportsDelivery) return [];
  return [...port.links.values()].flatMap((link) =>
    link.takeAcks().map((ack) => ({ ...ack, to: link.peer })),
  );
}
