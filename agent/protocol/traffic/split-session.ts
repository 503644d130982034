import type { FlowEvent } from '../support/events.js';
import type { Demand } from '../signalling/route.js';
import { minBy, sumBy } from '../support/numbers.js';
import { Signal } from '../support/signal.js';
import type { FlowHandle, FlowState, Session } from './session.js';

/** Each subflow has a path to keep up, and adds to the reordering at the destination. */
const MAX_SUBFLOWS = 4;
/** No subflow is opened for less than this share of the whole. */
const LEAST_SHARE = 1 / 8;

/**
 * A flow that may take several paths, each as a flow of its own. Each subflow asks for what those
 * before it were not granted, so they merge again when there is room. Packets on different subflows
 * can overtake each other.
 */
export class SplitSession implements FlowHandle {
  readonly id: number;
  /** Each with the time, in its own rate's terms, up to which it has been given packets. */
  private readonly subflows = new Map<Session, number>();
  private readonly first: Session;
  private readonly events = new Signal<[FlowEvent]>();

  constructor(
    private readonly demand: Demand,
    /** Throws a RangeError if the node has no room for another flow. */
    private readonly open: (demand: Demand) => Session,
  ) {
    this.first = this.addSubflow(demand.rateBps);
    this.id = this.first.id;
  }

  get state(): FlowState {
    return this.first.state !== 'closed' && this.rateKbps > 0 ? 'granted' : this.first.state;
  }

  get rateKbps(): number {
    const grantedKbps = sumBy(this.subflows.keys(), ({ rateKbps }) => rateKbps);
    return Math.min(grantedKbps, this.demand.rateBps / 1000);
  }

  /** The widest subflow's. */
  get path(): readonly number[] {
    return minBy(this.subflows.keys(), ({ rateKbps }) => -rateKbps)?.path ?? [];
  }

  get radios(): readonly string[] {
    return minBy(this.subflows.keys(), ({ rateKbps }) => -rateKbps)?.radios ?? [];
  }

  get isHolding(): boolean {
    return [...this.subflows.keys()].some(({ isHolding }) => isHolding);
  }

  withdraw(): Uint8Array[] {
    return [...this.subflows.keys()].flatMap((subflow) => subflow.withdraw());
  }

  send(payload: Uint8Array): boolean {
    const granted = [...this.subflows].filter(([{ rateKbps }]) => rateKbps > 0);
    const [subflow, dueAt] = minBy(granted, ([, at]) => at) ?? [this.first, 0];
    // A subflow that has been without a path has not saved up turns.
    for (const [other, at] of this.subflows) this.subflows.set(other, Math.max(at, dueAt));
    if (subflow.rateKbps > 0) this.subflows.set(subflow, dueAt + payload.length / subflow.rateKbps);
    return subflow.send(payload);
  }

  onEvent(listener: (event: FlowEvent) => void): () => void {
    return this.events.on(listener);
  }

  close(): void {
    for (const subflow of this.subflows.keys()) subflow.close();
  }

  private addSubflow(rateBps: number): Session {
    const subflow = this.open({ ...this.demand, ...this.ratesFor(rateBps) });
    // It joins the round where that is, or it would get every packet until it had caught up.
    this.subflows.set(subflow, Math.max(0, ...this.subflows.values()));
    subflow.onEvent((event) => this.hear(subflow, event));
    return subflow;
  }

  private ratesFor(rateBps: number): Pick<Demand, 'rateBps' | 'floorBps'> {
    return { rateBps, floorBps: Math.min(rateBps, Math.ceil(LEAST_SHARE * this.demand.rateBps)) };
  }

  private hear(subflow: Session, event: FlowEvent): void {
    if (event.type === 'granted' && this.first.state !== 'closed') this.rebalance();
    const { id: flow, rateKbps, path, radios } = this;
    if ('rateKbps' in event) this.events.emit({ ...event, flow, rateKbps });
    else if (event.type === 'closed' ? subflow === this.first : rateKbps === 0)
      this.events.emit({ ...event, flow });
    else if (event.type !== 'closed')
      this.events.emit({
        type: 'granted',
        flow,
        destination: event.destination,
        path,
        radios,
        rateKbps,
        delayMs: this.delayMs,
      });
  }

  private get delayMs(): number {
    return Math.max(
      ...[...this.subflows.keys()].map(({ flow }) => (flow.route?.delayUs ?? 0) / 1000),
    );
  }

  private rebalance(): void {
    const leastBps = (LEAST_SHARE * this.demand.rateBps) / 2;
    let restBps = this.demand.rateBps;
    let isShort = false;
    for (const subflow of this.subflows.keys()) {
      const { flow } = subflow;
      if (restBps <= 0 || !flow.demand) {
        this.subflows.delete(subflow);
        subflow.close();
        continue;
      }
      flow.demand = { ...flow.demand, ...this.ratesFor(restBps) };
      const grantedBps = flow.route?.rateBps ?? 0;
      restBps -= grantedBps;
      // What congestion has just taken from a subflow is no reason for another.
      isShort = grantedBps > 0 && flow.wantedBps - grantedBps >= leastBps;
    }
    if (isShort && this.subflows.size < MAX_SUBFLOWS) this.branch(restBps);
  }

  private branch(rateBps: number): void {
    try {
      this.addSubflow(rateBps);
    } catch (error) {
      // With the table full, the others go on asking for the whole.
      if (!(error instanceof RangeError)) throw error;
    }
  }
}
