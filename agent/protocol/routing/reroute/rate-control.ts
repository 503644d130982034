import type { Cause } from '../../../../codecs/mesh/vocabularies.js';
import type { Uses } from '../services.js';
import type { Path } from '../../signalling/path.js';
import type { Fault, Route } from '../../signalling/route.js';
import type { Link } from '../../link/link.js';
import { along, move } from '../path-search.js';
import type { SearchParts } from '../path-search.js';
import { Backoff } from './backoff.js';
import type { Mechanism } from '../mechanism.js';

/** A queue this long, in time and in frames, that stands for `STANDING_MS` is congestion. */
const QUEUE_MS = 50;
const QUEUE_FRAMES = 4;
const STANDING_MS = 400;
/** A new grant gets this long to show its effect. */
const SETTLE_MS = 1000;
/** A grant falls by more than it rises, so that a queue drains, but in steps that an application can follow. */
const FALL = 0.85;
const RISE = 1.1;
/** A smaller gain is not worth a new grant. */
const LEAST_RISE = 1.02;
/** A rise gets time to show congestion. Refusals stretch that only a little, so that freed room is soon found. */
const RISE_EVERY_MS = 2000;
const MAX_DOUBLINGS = 2;

type Parts = SearchParts & Uses<'airtime' | 'maintenance'>;

/**
 * Keeps an adaptive flow's grant true (AQA-AODV). Admission cannot count what it does not hear of,
 * so a node where the flow's queue stands has the source lower the rate. The source then asks for
 * more, a step at a time, until the flow has what it wanted.
 */
export class RateControl implements Mechanism {
  private readonly crowded = new WeakMap<Path, { sinceMs: number; queued: number }>();
  private readonly tiers = new WeakMap<Path, number>();
  private readonly rises = new Backoff(MAX_DOUBLINGS);

  constructor(private readonly parts: Parts) {}

  routeInstalled(flow: Path): void {
    this.rises.reset(flow);
    this.crowded.delete(flow);
    // What a slower radio could not carry says nothing of this one.
    if (flow.tier < (this.tiers.get(flow) ?? 0)) flow.ceilingBps = Infinity;
    this.tiers.set(flow, flow.tier);
  }

  failing(flow: Path, { cause }: Fault): void {
    if (cause === 'congestion') this.lower(flow);
  }

  private get nowMs(): number {
    return this.parts.context.clock.nowMs();
  }

  review(flow: Path): void {
    const { nowMs } = this;
    const { route, demand } = flow;
    if (!route?.rateBps || !route.link || !flow.isSteady) return;
    if (nowMs - route.installedAtMs < SETTLE_MS) return;
    if (route.floorBps !== undefined && this.isCongested(flow, route.link)) {
      const link = [this.parts.context.id, route.link.peer] as const;
      if (demand) this.lower(flow);
      else this.parts.maintenance.warnSource(flow, { cause: 'congestion', link });
    } else if (
      demand &&
      nowMs - route.installedAtMs > RISE_EVERY_MS &&
      this.rises.allows(flow, nowMs)
    ) {
      this.raise(flow, route, demand.rateBps);
    }
  }

  private isCongested(flow: Path, { iface }: Link): boolean {
    const { nowMs } = this;
    const { head, length: queued } = flow.entry.queue;
    const isLong =
      !!head && nowMs - head.queuedAtMs > Math.max(QUEUE_MS, QUEUE_FRAMES * iface.fullFrameMs);
    if (!isLong && !this.parts.airtime.isOverbooked(iface))
      return this.crowded.delete(flow) && false;
    const since = this.crowded.get(flow) ?? { sinceMs: nowMs, queued };
    this.crowded.set(flow, since);
    if (nowMs - since.sinceMs < STANDING_MS) return false;
    this.crowded.delete(flow);
    // The backlog of a repair is draining by itself.
    return !isLong || queued >= FALL * since.queued;
  }

  private lower(flow: Path): void {
    const { route, demand } = flow;
    if (!route || demand?.floorBps === undefined || !flow.isSteady) return;
    if (this.nowMs - route.installedAtMs < SETTLE_MS || route.rateBps <= demand.floorBps) return;
    // Admission on the way lowers it further, to what each link has been measured to carry.
    flow.ceilingBps = Math.max(demand.floorBps, Math.floor(FALL * route.rateBps));
    this.ask(flow, 'congestion', demand.floorBps);
  }

  private raise(flow: Path, route: Route, askedBps: number): void {
    const isResized = flow.demand?.packetBytes !== route.packetBytes;
    // A subflow of a split flow may have more than it now asks for, and gives that back.
    if (route.rateBps === askedBps && !isResized) return;
    // Once the flow is held by admission and not by congestion, it may ask for everything again.
    flow.ceilingBps = route.rateBps >= flow.ceilingBps ? Math.ceil(RISE * route.rateBps) : Infinity;
    const leastBps = Math.min(askedBps, Math.ceil(LEAST_RISE * route.rateBps));
    this.ask(flow, 'moreRate', isResized ? (route.floorBps ?? route.rateBps) : leastBps);
  }

  private ask(flow: Path, cause: Cause, minRateBps: number): void {
    const failed = (): void => this.rises.fail(flow, this.nowMs, RISE_EVERY_MS);
    const steps = along('samePath', flow.onward);
    move(this.parts, flow, { steps, cause, minRateBps, failed });
  }
}
