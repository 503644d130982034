import type { Context } from '../../support/context.js';
import { isBackground } from '../../dataplane/datagram.js';
import type { PathTable } from '../../signalling/path-table.js';
import type { LinkLayer } from '../../link/link-layer.js';
import type { Link } from '../../link/link.js';
import type { NeighborTable } from '../../neighbors/neighbor-table.js';
import { Alarm } from '../../support/alarm.js';

/** Time enough for a source to search again. With no other way, waiting longer helps nobody. */
const LIMIT_HOP_TIMES = 160;
/** On a slow radio those hop times would keep a shutdown waiting for minutes. */
const LONGEST_MS = 30_000;
/** A drain may last long and is seldom forgotten, so reminders are rare. */
const REMINDER_HOP_TIMES = 1000;

/**
 * A clean shutdown: the node warns its neighbours, and relays on until they have moved its flows.
 * A drained node does the same, but stays.
 */
export class Departure {
  isDrained = false;
  private isStopping = false;
  private wasDrained = false;
  private readonly reminder: Alarm;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly paths: PathTable,
    /** A neighbour is about to leave. */
    private readonly announced: () => void,
  ) {
    this.reminder = new Alarm(context.clock, () => this.announce());
    links.on('leave', ({ gone }, link) => this.onLeave(gone, link));
    links.on('stay', (_stay, link) => this.onStay(link));
  }

  /** A neighbour that was out of reach has missed the news. */
  linkChanged(link: Link): void {
    if (this.wasDrained && link.isUp) this.tell(link.peer);
  }

  /** The flows in use that pass through on their way between other nodes. */
  get relayedFlows(): number {
    const traffic = this.paths.all.filter((flow) => !isBackground(flow));
    return traffic.filter((flow) => flow.role === 'relay' && flow.isInUse).length;
  }

  leave(done: () => void): void {
    const { hopTimeMs } = this.links;
    this.isStopping = true;
    this.announce();
    const limitMs = Math.min(LONGEST_MS, LIMIT_HOP_TIMES * hopTimeMs);
    this.waitWhile(
      () => this.isNeeded(),
      limitMs,
      () => {
        this.neighbors.broadcast({ type: 'leave', gone: true });
        this.context.clock.after(hopTimeMs, done);
      },
    );
  }

  drain(timeoutMs: number, done: () => void): void {
    this.setDrained(true);
    this.waitWhile(() => this.isDrained && this.relayedFlows > 0, timeoutMs, done);
  }

  setDrained(drained: boolean): void {
    if (drained === this.isDrained) return;
    [this.isDrained, this.wasDrained] = [drained, true];
    this.announce();
    this.context.events.emit({ type: 'drain', drained });
  }

  private announce(): void {
    this.context.leaving = this.isStopping || this.isDrained;
    for (const { id } of this.neighbors.up) this.tell(id);
    // A neighbour forgets when it loses a link to us, which we need not notice.
    if (this.isDrained) this.reminder.set(REMINDER_HOP_TIMES * this.links.hopTimeMs);
  }

  private tell(neighbor: number): void {
    const { leaving } = this.context;
    this.neighbors.send(neighbor, leaving ? { type: 'leave', gone: false } : { type: 'stay' });
  }

  private waitWhile(isBusy: () => boolean, limitMs: number, done: () => void): void {
    const { clock } = this.context;
    const { hopTimeMs } = this.links;
    const deadlineMs = clock.nowMs() + limitMs;
    const poll = (): void =>
      isBusy() && clock.nowMs() < deadlineMs ? void clock.after(hopTimeMs, poll) : done();
    clock.after(hopTimeMs, poll);
  }

  private isNeeded(): boolean {
    const carrying = this.paths.all.some(
      (flow) => flow.entry.queue.head ?? (flow.next && flow.isInUse),
    );
    return carrying || this.links.links.some((link) => link.isUp && link.sender.hasInFlight);
  }

  private onLeave(gone: boolean, from: Link): void {
    const neighbor = this.neighbors.get(from.peer);
    if (!neighbor) return;
    neighbor.leaving = true;
    if (gone) for (const link of [...neighbor.links]) link.iface.remove(link);
    else this.announced();
    this.neighbors.changed.emit();
  }

  private onStay(from: Link): void {
    const neighbor = this.neighbors.get(from.peer);
    if (!neighbor?.leaving) return;
    neighbor.leaving = false;
    this.neighbors.changed.emit();
  }
}
