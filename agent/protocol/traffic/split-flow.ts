import type { FlowEvent } from '../events.js';
import type { Demand } from '../forwarding/flow.js';
import { minBy, sumBy } from '../support/numbers.js';
import { Signal } from '../support/signal.js';
import type { FlowHandle, FlowState, OwnFlow } from './own-flow.js';

const MAX_STRANDS = 4;
/** No strand is opened for less than this share of the whole. */
const LEAST_SHARE = 1 / 8;

/**
 * A flow that may take several paths, each as a flow of its own. When one strand is granted less
 * than it asked for, another asks for the rest. Packets on different strands can overtake each other.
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
    return sumBy(this.strands.keys(), ({ rateKbps }) => rateKbps);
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
    const floorBps = Math.min(rateBps, Math.ceil(LEAST_SHARE * this.demand.rateBps));
    const strand = this.open({ ...this.demand, rateBps, floorBps });
    this.strands.set(strand, 0);
    strand.onEvent((event) => this.hear(strand, event));
    return strand;
  }

  private hear(strand: OwnFlow, event: FlowEvent): void {
    const { id: flow, rateKbps, path } = this;
    if (event.type === 'granted') this.branch(strand);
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

  private branch({ flow, state }: OwnFlow): void {
    const { demand, liveRoute } = flow;
    if (!demand || !liveRoute || state === 'closed' || this.strands.size >= MAX_STRANDS) return;
    // Not what congestion has just taken from it.
    const restBps = flow.wantedBps - liveRoute.rateBps;
    if (restBps < (LEAST_SHARE * this.demand.rateBps) / 2) return;
    try {
      this.addStrand(restBps);
      flow.demand = { ...demand, rateBps: demand.rateBps - restBps };
    } catch (error) {
      // With the table full, this strand goes on asking for the whole.
      if (!(error instanceof RangeError)) throw error;
    }
  }
}
