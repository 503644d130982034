import type { Context } from '../context.js';
import type { FlowTable } from '../forwarding/flow-table.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { Signal } from '../support/signal.js';

/** Time enough for a source to search again. With no other way, waiting longer helps nobody. */
const LIMIT_HOP_TIMES = 160;
const LONGEST_MS = 30_000;

/** A clean shutdown: the node warns its neighbours, and relays on until they have moved its flows. */
export class Departure {
  /** A neighbour is about to leave. */
  readonly announced = new Signal();

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly flows: FlowTable,
  ) {
    links.on('leave', ({ gone }, link) => this.onLeave(gone, link));
  }

  leave(done: () => void): void {
    const { clock } = this.context;
    const { hopTimeMs } = this.links;
    const deadlineMs = clock.nowMs() + Math.min(LONGEST_MS, LIMIT_HOP_TIMES * hopTimeMs);
    this.context.leaving = true;
    for (const { id } of this.neighbors.up) this.neighbors.send(id, { type: 'leave', gone: false });
    const poll = (): void => {
      if (this.isNeeded() && clock.nowMs() < deadlineMs) return void clock.after(hopTimeMs, poll);
      this.neighbors.broadcast({ type: 'leave', gone: true }, 'routing');
      clock.after(hopTimeMs, done);
    };
    clock.after(hopTimeMs, poll);
  }

  private isNeeded(): boolean {
    const nowMs = this.context.clock.nowMs();
    const carrying = this.flows.all.some(
      (flow) => flow.queue.head ?? (flow.next && flow.isActive(nowMs)),
    );
    return carrying || this.links.links.some((link) => link.isUp && link.sender.hasInFlight);
  }

  private onLeave(gone: boolean, from: Link): void {
    const neighbor = this.neighbors.get(from.peer);
    if (!neighbor) return;
    neighbor.leaving = true;
    if (gone) for (const link of [...neighbor.links]) link.port.remove(link);
    else this.announced.emit();
    this.neighbors.changed.emit();
  }
}
