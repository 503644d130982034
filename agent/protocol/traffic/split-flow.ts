import type { FlowEvent } from '../events.js';
import type { Demand } from '../forwarding/flow.js';
import { minBy, sumBy } from '../support/numbers.js';
import { Signal } from '../support/signal.js';
import type { FlowHandle, FlowState, OwnFlow } from './own-flow.js';

const MAX_STRANDS = 4;
/** No strand is opened for less than this share of the whole. */
const LEAST_SHARE = 1 / 8;

/**
 * A flow that may take several paths, each as a flow of its own. Each strand asks for what those
 * before it were not granted, so they merge again when there is room. Packets on different strands
 * can overtake each other.
 */
export class SplitFlow implements FlowHandle {
  readonly id: number;
  /** Each with the time, in its own rate's terms, up to which it has been given packets. */
  private readonly strands = new Map<OwnFlow, number>();
  private readonly first: OwnFlow;
  private readonly events = new Signal<[FlowEvent]>();

  constructor(
    private readonly demand: Demand,
    /** Throws a RangeError if the node has no room for another flow. */
    private readonly open: (demand: Demand) => OwnFlow,
  ) {
    this.first = this.addStrand(demand.rateBps);
    this.id = this.first.id;
  }

  get state(): FlowState {
    return this.first.state !== 'closed' && this.rateKbps > 0 ? 'granted' : this.first.state;
  }

  get rateKbps(): number {
    const grantedKbps = sumBy(this.strands.keys(), ({ rateKbps }) => rateKbps);
    return Math.min(grantedKbps, this.demand.rateBps / 1000);
  }

  /** The widest strand's. */
  get path(): readonly number[] {
    return minBy(this.strands.keys(), ({ rateKbps }) => -rateKbps)?.path ?? [];
  }

  send(payload: Uint8Array): boolean {
    const granted = [...this.strands].filter(([{ rateKbps }]) => rateKbps > 0);
    const [strand, dueAt] = minBy(granted, ([, at]) => at) ?? [this.first, 0];
    // A strand that has been without a path has not saved up turns.
    for (const [other, at] of this.strands) this.strands.set(other, Math.max(at, dueAt));
    if (strand.rateKbps > 0) this.strands.set(strand, dueAt + payload.length / strand.rateKbps);
    return strand.send(payload);
  }

  onEvent(listener: (event: FlowEvent) => void): () => void {
    return this.events.on(listener);
  }

  close(): void {
    for (const strand of this.strands.keys()) strand.close();
  }

  private addStrand(rateBps: number): OwnFlow {
    const strand = this.open({ ...this.demand, ...this.ratesFor(rateBps) });
    // It joins the round where that is, or it would get every packet until it had caught up.
    this.strands.set(strand, Math.max(0, ...this.strands.values()));
    strand.onEvent((event) => this.hear(strand, event));
    return strand;
  }

  private ratesFor(rateBps: number): Pick<Demand, 'rateBps' | 'floorBps'> {
    return { rateBps, floorBps: Math.min(rateBps, Math.ceil(LEAST_SHARE * this.demand.rateBps)) };
  }

  private hear(strand: OwnFlow, event: FlowEvent): void {
    if (event.type === 'granted' && this.first.state !== 'closed') this.rebalance();
    const { id: flow, rateKbps, path } = this;
    if ('rateKbps' in event) this.events.emit({ ...event, flow, rateKbps });
    else if (event.type === 'closed' ? strand === this.first : rateKbps === 0)
      this.events.emit({ ...event, flow });
    else if (event.type !== 'closed')
      this.events.emit({
        type: 'granted',
        flow,
        destination: event.destination,
        path,
        rateKbps,
        delayMs: this.delayMs,
      });
  }

  private get delayMs(): number {
    return Math.max(
      ...[...this.strands.keys()].map(({ flow }) => (flow.liveRoute?.delayUs ?? 0) / 1000),
    );
  }

  private rebalance(): void {
    const leastBps = (LEAST_SHARE * this.demand.rateBps) / 2;
    let restBps = this.demand.rateBps;
    let isShort = false;
    for (const strand of this.strands.keys()) {
      const { flow } = strand;
      if (restBps <= 0 || !flow.demand) {
        this.strands.delete(strand);
        strand.close();
        continue;
      }
      flow.demand = { ...flow.demand, ...this.ratesFor(restBps) };
      const grantedBps = flow.liveRoute?.rateBps ?? 0;
      restBps -= grantedBps;
      // What congestion has just taken from a strand is no reason for another.
      isShort = grantedBps > 0 && flow.wantedBps - grantedBps >= leastBps;
    }
    if (isShort && this.strands.size < MAX_STRANDS) this.branch(restBps);
  }

  private branch(rateBps: number): void {
    try {
      this.addStrand(rateBps);
    } catch (error) {
      // With the table full, the others go on asking for the whole.
      if (!(error instanceof RangeError)) throw error;
    }
  }
}
