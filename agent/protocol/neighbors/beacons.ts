import { concat } from '../../../codecs/bytes.js';
import {
  packHeads,
  packLinks,
  packMotion,
  unpackLoads,
} from '../../../codecs/mesh/beacon-fields.js';
import type { HeadReport, LinkReport } from '../../../codecs/mesh/beacon-fields.js';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import { packLinkClass } from '../../../codecs/mesh/link-class.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Fix } from '../../../hal/position.js';
import type { Context } from '../support/context.js';
import type { LinkLayer } from '../link/link-layer.js';
import { isFallback } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import type { RadioInterface } from '../link/radio-interface.js';
import { CLOCK_EVERY_MS, clockField } from '../security/peer-clock.js';
import { Alarm } from '../support/alarm.js';
import { BeaconListener } from './beacon-listener.js';
import { affordableMs, INTERVAL_MS, motionIntervalMs, REVIEW_MS } from './beacon-pace.js';
import { withoutNoise } from './course.js';
import type { NeighborTable } from './neighbor-table.js';

/** Each interval is longer by up to this share, which keeps neighbours from falling into step. */
const SPREAD_SHARE = 0.25;
/** While nothing changes, beacons take only this much of their share of the channel. */
const CALM_SHARE = 0.5;
/** A radio counts as busy for this long after a packet. */
const BUSY_MS = 3000;
/** After this many beacons the first measurement of each link is done. */
const FIRST_BEACONS = 32;
/** No load on the processor explains being this late. */
const STALLED_MS = 10_000;

interface Schedule {
  readonly iface: RadioInterface;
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
  /** The last beacon's time and fix, and the interval that has been planned to follow it. */
  last?: { readonly atMs: number; readonly fix?: Fix; wantedMs: number };
  /** When a beacon last told our clock. */
  clockAtMs?: number;
  /** The heads last announced, and the hops to each. */
  ways?: string;
}

/** What beacons need of clustering. */
interface ClusterSource {
  readonly weight: number;
  readonly head: number;
  readonly star: readonly number[];
}

/** What beacons need of admission. */
interface LoadSource {
  news(iface: RadioInterface): number[] | undefined;
  headroomNews(iface: RadioInterface): number[] | undefined;
  hear(link: Link, beacon: MessageOf<'beacon'>): void;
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
  private readonly listener: BeaconListener;
  private readonly reviewAlarm: Alarm;
  private reviewedAtMs = 0;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly clusters: ClusterSource,
    private readonly loads: LoadSource,
  ) {
    this.schedules = links.interfaces
      .filter((iface) => !iface.isBare)
      .map((iface) => {
        const alarm = new Alarm(context.clock, () => this.send(schedule));
        const schedule = {
          iface,
          alarm,
          seq: 0,
          intervalMs: INTERVAL_MS.fastest,
          notBeforeMs: 0,
          gist: '',
          isHurried: false,
        };
        return schedule;
      });
    this.reviewAlarm = new Alarm(context.clock, () => this.review());
    this.listener = new BeaconListener(context, neighbors, (seq) => this.listsHeads(seq));
    links.on('beacon', (beacon, link) => {
      loads.hear(link, beacon);
      this.listener.receive(beacon, link);
    });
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
    this.reviewAlarm.within(INTERVAL_MS.fastest / 10);
  }

  private review(): void {
    const nowMs = this.context.clock.nowMs();
    // After a pause of our own, the beacons that we seem to have missed are still waiting unread.
    if (nowMs - this.reviewedAtMs < 2 * REVIEW_MS)
      for (const iface of this.links.interfaces) this.listener.forgetUnheard(iface);
    this.reviewedAtMs = nowMs;
    this.reviewAlarm.set(REVIEW_MS);
    for (const schedule of this.schedules) {
      const { iface, gist, isHurried } = schedule;
      if (isHurried) continue;
      if (this.isSparing(iface)) {
        if (linksOn(iface) !== gist) this.hurry(schedule);
        continue;
      }
      if (this.gistOf(schedule, this.reportsFor(iface)) !== gist) this.hurry(schedule);
      else this.followMotion(schedule);
    }
  }

  /** Every byte on a fallback radio may cost money, so while it stands by it tells only of its own links. */
  private isSparing(iface: RadioInterface): boolean {
    const isIdle = this.context.clock.nowMs() - iface.trafficAtMs > BUSY_MS;
    return isFallback(iface.class.tier) && isIdle;
  }

  private hurry(schedule: Schedule): void {
    schedule.intervalMs = INTERVAL_MS.fastest;
    schedule.isHurried = true;
    this.bringForward(schedule, 0);
  }

  /** When we or a neighbour change course, the next beacon must not wait out a calm interval. */
  private followMotion(schedule: Schedule): void {
    const { iface, last } = schedule;
    const motionMs = motionIntervalMs(iface, this.neighbors, this.ownFix(), last?.fix);
    if (!last || motionMs >= last.wantedMs) return;
    last.wantedMs = motionMs;
    this.bringForward(schedule, last.atMs + motionMs * (1 + SPREAD_SHARE));
  }

  /** Has the next beacon sent by about this time, or as soon after it as the airtime share allows. */
  private bringForward(schedule: Schedule, atMs: number): void {
    const { clock, random } = this.context;
    const waitMs = Math.max(0, Math.max(atMs, schedule.notBeforeMs) - clock.nowMs());
    const spreadMs = INTERVAL_MS.fastest / 5 + schedule.iface.airtimeMs(1000);
    schedule.alarm.within(waitMs + random.fraction() * spreadMs);
  }

  private send(schedule: Schedule): void {
    const { clock, random } = this.context;
    const { iface } = schedule;
    const fix = this.ownFix();
    const reports = this.reportsFor(iface);
    const motionMs = motionIntervalMs(iface, this.neighbors, fix, schedule.last?.fix);
    const paceMs = this.isMeasuring(schedule) ? INTERVAL_MS[measuringPaceOf(iface)] : motionMs;
    const isSparing = this.isSparing(iface);
    const wantedMs = Math.min(schedule.intervalMs, isSparing ? INTERVAL_MS.fallback : paceMs);
    const [{ star }, heads] = [
      this.clusters,
      this.headsFor(schedule, wantedMs >= INTERVAL_MS.slowest),
    ];
    const beacon: MessageOf<'beacon'> = {
      type: 'beacon',
      seq: schedule.seq++ & 0xff,
      nextMs: 0,
      weight: this.clusters.weight,
      head: this.clusters.head,
      links: packLinks(reports),
      motion: fix && packMotion(fix),
      loads: this.loads.news(iface),
      star: star.length > 0 ? [...star] : undefined,
      heads,
      stall: iface.detectionTime.news?.slice(),
      busy: this.isBusy(iface) || undefined,
      headroom: this.loads.headroomNews(iface),
      clockMs: this.clockFor(schedule),
      linkClasses: this.classesOf(iface, reports),
    };
    const soonestMs = affordableMs(
      iface,
      this.neighbors,
      encodeMessage(beacon).length + iface.sealBytes,
    );
    const leastMs = soonestMs / (wantedMs >= INTERVAL_MS.slowest ? CALM_SHARE : 1);
    const nextMs = Math.ceil(Math.max(wantedMs, leastMs) * (1 + random.fraction() * SPREAD_SHARE));
    beacon.nextMs = nextMs;
    const messages = [beacon, ...acksOn(iface)];
    iface.broadcast(concat(messages.map(encodeMessage)), 'beacon');

    schedule.gist = isSparing ? linksOn(iface) : this.gistOf(schedule, reports);
    // Where airtime alone sets the pace, there is no hurrying the next one.
    schedule.isHurried = soonestMs >= wantedMs && motionMs < INTERVAL_MS.slowest;
    schedule.last = { atMs: clock.nowMs(), fix, wantedMs };
    schedule.intervalMs = 2 * wantedMs;
    schedule.notBeforeMs = clock.nowMs() + Math.max(INTERVAL_MS.fastest / 2, soonestMs);
    schedule.promisedAtMs = clock.nowMs() + nextMs;
    schedule.alarm.set(nextMs);
  }

  private clockFor(schedule: Schedule): number | undefined {
    const nowMs = this.context.clock.nowMs();
    if (nowMs - (schedule.clockAtMs ??= nowMs) < CLOCK_EVERY_MS) return undefined;
    schedule.clockAtMs = nowMs;
    return clockField(nowMs);
  }

  private classesOf(iface: RadioInterface, reports: readonly LinkReport[]): Uint8Array | undefined {
    const usual = packLinkClass(iface.class);
    const classes = reports.map(({ id }) =>
      packLinkClass(this.neighbors.get(id)?.dataLinks[0]?.class ?? iface.class),
    );
    return classes.some((one) => one !== usual) ? Buffer.from(classes) : undefined;
  }

  private ownFix(): Fix | undefined {
    const fix = this.context.position?.fix();
    return fix && withoutNoise(fix);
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

  /**
   * Where links fade, only beacons tell which are sound, so they come often while somebody near has
   * traffic, and while a node that has just started knows nothing. A clean radio has no need.
   */
  private isMeasuring({ iface, seq }: Schedule): boolean {
    const isWanted = this.isBusy(iface) || this.listener.isNeighborBusy(iface);
    return iface.isFading && (isWanted || seq < FIRST_BEACONS);
  }

  private isBusy({ trafficAtMs, isFading }: RadioInterface): boolean {
    return this.context.clock.nowMs() - trafficAtMs < BUSY_MS && isFading;
  }

  private reportsFor(iface: RadioInterface): LinkReport[] {
    const nowMs = this.context.clock.nowMs();
    const heardOf = (id: number): number =>
      1 - (iface.links.get(id)?.quality.beacons.hereAt(nowMs) ?? 1);
    const reports = this.neighbors.all.map(({ id, edge: { cost, troubled } }) => ({
      id,
      heard: heardOf(id),
      cost,
      troubled,
    }));
    if (reports.length > MAX_NEIGHBORS)
      reports.sort((a, b) => b.heard - a.heard).length = MAX_NEIGHBORS;
    return reports.sort((a, b) => a.id - b.id);
  }

  private gistOf(schedule: Schedule, reports: readonly LinkReport[]): string {
    const { iface } = schedule;
    const links = reports.map(
      ({ id, cost, troubled }) =>
        `${id} ${Math.sign(cost)} ${troubled} ${this.neighbors.get(id)?.tier}`,
    );
    const loads = unpackLoads(this.loads.news(iface) ?? []).map(
      ({ id, reserved, bestEffort }) =>
        `${id} ${Math.ceil(100 * reserved)} ${Math.floor(bestEffort)}`,
    );
    const headroom = this.loads.headroomNews(iface)?.map((percent) => Math.ceil(percent / 10));
    // Only a much longer stall, or one from nearer by, is worth hurrying for.
    const [stallMs = 1, stallHops] = iface.detectionTime.news ?? [];
    const stall = [Math.round(Math.log2(stallMs)), stallHops];
    return `${this.isMeasuring(schedule)} ${stall.join()} ${headroom?.join()} ${this.clusters.head} ${this.clusters.star.join()} ${this.hierarchy?.gist} ${loads.join()} ${links.join()}`;
  }
}

function linksOn({ links }: RadioInterface): string {
  return [...links.values()].map(({ peer, isUp }) => `${peer} ${isUp}`).join();
}

function measuringPaceOf({ links }: RadioInterface): keyof typeof INTERVAL_MS {
  return [...links.values()].some(({ quality }) => quality.signal.trend) ? 'fastest' : 'blind';
}

/** Where the radio reports delivery, acknowledgements can wait for a beacon, and spare a frame. */
function acksOn(iface: RadioInterface): MessageOf<'ack'>[] {
  if (!iface.traits.reportsDelivery) return [];
  const links = [...iface.links.values()];
  // Everybody reads a beacon, and release 0.1.0 would count a newer acknowledgement as malformed.
  const legacy = links.filter(({ hasAckFrequency }) => !hasAckFrequency);
  return (legacy.length > 0 ? legacy : links).flatMap((link) =>
    link.takeAcks().map((ack) => Object.assign(ack, { to: link.peer })),
  );
}
