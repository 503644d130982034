import type { Cause, StepName } from '../../../codecs/mesh/messages.js';
import type { Context } from '../context.js';
import { Alarm } from '../support/alarm.js';
import { clamp } from '../support/numbers.js';
import { Signal } from '../support/signal.js';
import { isBackground } from './datagram.js';
import { Flow } from './flow.js';
import type { Demand, FlowIdentity, Route } from './flow.js';
import { Quotas } from './quotas.js';
import type { Sponsors } from './quotas.js';

export const MAX_FLOWS = 4096;
const TICK_MS = 200;
export const RESERVED_LIFETIME_MS = 10_000;
/** Best effort ties up no airtime, so its path can wait longer for the next packet. */
const BEST_EFFORT_LIFETIME_MS = 60_000;
const LONGEST_LIFETIME_MS = 600_000;
const LIFETIME_PATH_DELAYS = 30;
/** Reports may be far apart, and a search for each would cost much more than the report. */
const BACKGROUND_LIFETIMES = 30;

/** The story of a path change, known from its author upstream. */
export interface PathChange {
  readonly cause: Cause;
  readonly step: StepName;
  readonly tookMs: number;
}

/** False for a first path, and for a new rate on the same one. */
export function isMove(cause: Cause): boolean {
  return cause !== 'opened' && cause !== 'moreRate' && cause !== 'congestion';
}

/** How long a flow's state outlives its last packet or refresh. */
export function lifetimeMs(flow: Flow): number {
  const { route } = flow;
  const leastMs = route && route.rateBps === 0 ? BEST_EFFORT_LIFETIME_MS : RESERVED_LIFETIME_MS;
  const wantedMs = (LIFETIME_PATH_DELAYS * (route?.delayUs ?? 0)) / 1000;
  const lifetimes = flow.liveRoute && isBackground(flow) ? BACKGROUND_LIFETIMES : 1;
  return lifetimes * clamp(wantedMs, leastMs, LONGEST_LIFETIME_MS);
}

/** The flows that start, pass or end here. It is all soft state: silence frees it. */
export class FlowTable {
  /** A flow has a new route. */
  readonly installed = new Signal<[flow: Flow, change: PathChange]>();
  /** The way here has changed, further up. */
  readonly amended = new Signal<[flow: Flow]>();
  /** What this node has set aside may have changed. */
  readonly rebooked = new Signal();
  /** The nodes before this one and after it know different paths. */
  readonly diverged = new Signal<[flow: Flow]>();
  readonly holdFailed = new Signal<[flow: Flow]>();
  readonly removed = new Signal<[flow: Flow]>();
  /** For each flow, a few times a second. */
  readonly tick = new Signal<[flow: Flow]>();
  private readonly flows = new Map<number, Flow>();
  private readonly quotas = new Quotas();
  private readonly alarm: Alarm;

  constructor(private readonly context: Context) {
    this.alarm = new Alarm(context.clock, () => this.sweep());
  }

  get all(): Flow[] {
    return [...this.flows.values()];
  }

  get(label: number): Flow | undefined {
    return this.flows.get(label);
  }

  /** Undefined when the table is full, or as full as one of the sponsors may make it. */
  add(
    identity: FlowIdentity,
    sponsors: Sponsors,
    rateBps: number,
    demand?: Demand,
  ): Flow | undefined {
    const freePlaces = MAX_FLOWS - this.flows.size;
    const flow = new Flow(identity, this.context.clock.nowMs(), demand);
    if (freePlaces <= 0 || !this.quotas.charge(flow, sponsors, freePlaces, rateBps > 0))
      return undefined;
    this.flows.set(flow.label, flow);
    this.alarm.within(TICK_MS);
    return flow;
  }

  install(flow: Flow, route: Route, change: PathChange): void {
    this.adopt(flow, route);
    flow.released = false;
    if (route.rateBps > 0) this.rebooked.emit();
    this.installed.emit(flow, change);
  }

  amend(flow: Flow, route: Route): void {
    this.adopt(flow, route);
    this.amended.emit(flow);
  }

  remove(flow: Flow): void {
    flow.attempt?.cancel();
    flow.released = true;
    flow.hold = undefined;
    this.flows.delete(flow.label);
    this.quotas.refund(flow);
    this.removed.emit(flow);
  }

  private adopt(flow: Flow, route: Route): void {
    flow.route = route;
    flow.noteRevision(route.revision);
    flow.usedAtMs = route.installedAtMs;
  }

  private sweep(): void {
    const nowMs = this.context.clock.nowMs();
    for (const flow of this.flows.values()) {
      const busy = flow.demand ?? flow.hold ?? flow.queue.head;
      if (!busy && nowMs - flow.usedAtMs > lifetimeMs(flow)) this.remove(flow);
      else this.tick.emit(flow);
    }
    if (this.flows.size > 0) this.alarm.set(TICK_MS);
  }
}
