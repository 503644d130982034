import {
  packLinks,
  packMotion,
  unpackLinks,
  unpackMotion,
} from '../../../codecs/mesh/beacon-fields.js';
import type { LinkReport } from '../../../codecs/mesh/beacon-fields.js';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import { SEAL_BYTES } from '../../../codecs/mesh/frame.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Context } from '../context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import type { Port } from '../link/port.js';
import { Alarm } from '../support/alarm.js';
import type { NeighborTable } from './neighbor-table.js';

const FASTEST_MS = 250;
const MOVING_MS = 1000;
const SLOWEST_MS = 4000;
const MOVING_MPS = 0.5;
/** The share of a channel that the beacons of all nodes on it may take together. */
const AIRTIME_SHARE = 0.04;
const MISSED_BEFORE_GONE = 3.5;
/** A link without beacons is known only by its use. */
const BARE_IDLE_MS = 30_000;
const REVIEW_MS = 1000;

/** What other mechanisms have to say in a beacon. */
export interface BeaconNews {
  cluster(): { weight: number; head: number };
  reservedShare(port: Port): number;
}

interface Schedule {
  readonly port: Port;
  readonly alarm: Alarm;
  seq: number;
  intervalMs: number;
  /** The earliest time that the airtime share allows. */
  notBeforeMs: number;
  /** The news in the last beacon, without the figures that merely drift. */
  gist: string;
}

/** Tells the neighbours what we know: quickly after a change, ever more seldom while none comes. */
export class Beacons {
  private readonly schedules: Schedule[];
  private readonly reviewAlarm: Alarm;
  private reviewedAtMs = 0;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly news: BeaconNews,
  ) {
    this.schedules = links.ports
      .filter((port) => !port.isBare)
      .map((port) => {
        const alarm = new Alarm(context.clock, () => this.send(schedule));
        const schedule = { port, alarm, seq: 0, intervalMs: FASTEST_MS, notBeforeMs: 0, gist: '' };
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

  /** Something that beacons carry may have changed. */
  reviewSoon(): void {
    this.reviewAlarm.within(FASTEST_MS / 10);
  }

  private review(): void {
    const nowMs = this.context.clock.nowMs();
    // After a pause of our own, the beacons that we seem to have missed are still waiting unread.
    if (nowMs - this.reviewedAtMs < 2 * REVIEW_MS) this.forgetUnheard(nowMs);
    this.reviewedAtMs = nowMs;
    this.reviewAlarm.set(REVIEW_MS);
    for (const schedule of this.schedules) {
      if (this.gistFor(schedule.port) !== schedule.gist) this.hurry(schedule);
    }
  }

  private forgetUnheard(nowMs: number): void {
    for (const link of this.links.links) {
      const intervalMs = link.beaconIntervalMs ?? this.affordableMs(link.port, 100);
      const limitMs = link.port.isBare
        ? BARE_IDLE_MS
        : MISSED_BEFORE_GONE * Math.max(SLOWEST_MS / 2, intervalMs);
      if (nowMs - link.heardAtMs <= limitMs) continue;
      // Broadcasts are lost more easily than the link is, so ask before giving up.
      if (link.isUp && !link.port.isBare) link.check();
      else link.port.remove(link);
    }
  }

  private hurry(schedule: Schedule): void {
    const { clock, random } = this.context;
    const waitMs = Math.max(0, schedule.notBeforeMs - clock.nowMs());
    const spreadMs = FASTEST_MS / 5 + schedule.port.airtimeMs(1000);
    schedule.intervalMs = FASTEST_MS;
    schedule.alarm.within(waitMs + random.fraction() * spreadMs);
  }

  private send(schedule: Schedule): void {
    const { clock, random, position } = this.context;
    const { port } = schedule;
    const fix = position?.fix();
    const beacon: MessageOf<'beacon'> = {
      type: 'beacon',
      seq: schedule.seq++ & 0xff,
      nextMs: 0,
      ...this.news.cluster(),
      reservedPermille: this.reservedPermille(port),
      links: packLinks(this.reportsFor(port)),
      motion: fix && packMotion(fix),
    };
    const affordableMs = this.affordableMs(port, encodeMessage(beacon).length + SEAL_BYTES);
    const moving = !!fix && Math.hypot(fix.eastMps, fix.northMps) > MOVING_MPS;
    const wantedMs = Math.min(schedule.intervalMs, moving ? MOVING_MS : SLOWEST_MS);
    // The spread keeps neighbours from falling into step.
    const nextMs = Math.ceil(Math.max(wantedMs, affordableMs) * (1 + random.fraction() / 4));
    port.broadcast(encodeMessage({ ...beacon, nextMs }), 'beacon');

    schedule.gist = this.gistFor(port);
    schedule.intervalMs = 2 * wantedMs;
    schedule.notBeforeMs = clock.nowMs() + Math.max(FASTEST_MS / 2, affordableMs);
    schedule.alarm.set(nextMs);
  }

  private affordableMs(port: Port, beaconBytes: number): number {
    const senders = port.traits.shared ? port.links.size + 1 : 1;
    return (port.airtimeMs(beaconBytes) * senders) / AIRTIME_SHARE;
  }

  private reservedPermille(port: Port): number {
    return Math.min(1000, Math.ceil(1000 * this.news.reservedShare(port)));
  }

  private reportsFor(port: Port): LinkReport[] {
    return this.neighbors.all
      .map(({ id, edge }) => ({ id, heard: port.links.get(id)?.quality.heardHere ?? 0, ...edge }))
      .sort((a, b) => b.heard - a.heard)
      .slice(0, MAX_NEIGHBORS)
      .sort((a, b) => a.id - b.id);
  }

  private gistFor(port: Port): string {
    const links = this.reportsFor(port).map(({ id, cost, troubled }) => [id, cost > 0, troubled]);
    return [this.news.cluster().head, this.reservedPermille(port), links].join();
  }

  private receive(beacon: MessageOf<'beacon'>, link: Link): void {
    const neighbor = this.neighbors.get(link.peer);
    if (!neighbor) return;
    const links = beacon.links && unpackLinks(beacon.links);
    link.beaconIntervalMs = beacon.nextMs;
    link.quality.beaconHeard(beacon.seq);
    neighbor.reserved.set(link, beacon.reservedPermille / 1000);
    neighbor.advertised = {
      atMs: this.context.clock.nowMs(),
      weight: beacon.weight,
      head: beacon.head,
      links: links ?? neighbor.advertised?.links ?? [],
      fix: beacon.motion && unpackMotion(beacon.motion),
    };
    const heardThere = links?.find(({ id }) => id === this.context.id)?.heard;
    if (heardThere) link.quality.heardThere = heardThere;
    else if (links) link.check();
    // Delay bounds need a round trip, best taken once both ends are over the rush of starting.
    const isSettled = neighbor.advertised.atMs - link.changedAtMs > REVIEW_MS;
    if (isSettled && !link.roundTrip.isMeasured) link.check();
    this.neighbors.changed.emit();
  }
}
