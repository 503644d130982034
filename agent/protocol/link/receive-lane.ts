import { MAX_SPAN } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16, unwrap, wrap } from '../../../codecs/sequence.js';
import { Held } from './held.js';
import type { Custody } from './packet.js';

/** What one radio's links may hold behind gaps, all together. A lane's span bounds the count. */
export class ReorderBudget {
  freeBytes = 32 << 20;
}

/** `gap` has just opened one, or has closed the last. `refused` found the budget spent. */
export type Arrival = 'plain' | 'gap' | 'refused';

/** The receiving end of a numbered stream: it hands each message up once, and in order unless told otherwise. */
export class ReceiveLane<T> {
  /** Messages that arrived since the last acknowledgement. */
  unacknowledged = 0;
  arrivedAtMs = 0;
  private heldShrank = false;
  private next?: number;
  private highest = 0;
  private openedAt?: number;
  /** Beyond a gap: waiting, or with no message if that has gone ahead. */
  private readonly early = new Map<number, T | undefined>();
  private held = new Held(this);

  constructor(
    readonly lane: number,
    private readonly budget: ReorderBudget,
    /** What it may take to keep one message, which shares the memory of its whole frame. */
    private readonly messageBytes: number,
    private readonly deliver: (message: T, seq: number) => void,
    private readonly onPassedOn: () => void,
  ) {}

  get hasGap(): boolean {
    return this.early.size > 0;
  }

  get hasNews(): boolean {
    return this.unacknowledged > 0 || this.heldShrank;
  }

  receive(header: MessageOf<'numbered'>, message: T, goesAhead: (message: T) => boolean): Arrival {
    const lowFloor = wrap(header.seq - header.behind, MODULUS_16);
    if (this.next === undefined || (header.opening && lowFloor !== this.openedAt)) {
      this.dropEarlyBelow(Infinity);
      this.next = this.openedAt = lowFloor;
      this.highest = lowFloor - 1;
      this.held = new Held(this);
    }
    const floor = unwrap(lowFloor, this.next, MODULUS_16);
    const seq = floor + header.behind;
    const { hasGap: hadGap } = this;
    this.unacknowledged++;
    if (floor > this.next) {
      // After such a leap this may be another stream, and the last one must be able to open again.
      if (floor - this.next > MAX_SPAN) this.openedAt = undefined;
      // The sender has taken back everything before this, and sends it another way.
      this.dropEarlyBelow(floor);
      this.next = floor;
    }
    if (seq > this.next && this.budget.freeBytes < this.messageBytes) return 'refused';
    const opensGap = seq > Math.max(this.highest + 1, this.next);
    this.highest = Math.max(this.highest, seq);
    if (seq === this.next && !this.hasGap) this.deliver(message, this.next++);
    else if (seq >= this.next && !this.early.has(seq))
      this.keep(seq, message, seq > this.next && goesAhead(message));
    while (this.hasGap && this.early.has(this.next)) {
      const ready = this.early.get(this.next);
      this.release(this.next++);
      if (ready) this.deliver(ready, this.next - 1);
    }
    return opensGap || (hadGap && !this.hasGap) ? 'gap' : 'plain';
  }

  /** Asks the sender to keep its copy until that is released. */
  hold(seq: number): Custody {
    this.held.add(seq);
    return this.held;
  }

  passedOn(): void {
    this.heldShrank = true;
    this.onPassedOn();
  }

  /** The lane's whole state, so that any one acknowledgement makes up for lost ones. */
  ack(waitedMs: number | undefined): MessageOf<'ack'> | undefined {
    const { next, lane } = this;
    if (next === undefined) return undefined;
    const held = Math.min(next - Math.min(next, this.held.oldest), MODULUS_16 - 1);
    const later = this.hasGap ? this.earlyBits(next) : undefined;
    return { type: 'ack', lane, next: wrap(next, MODULUS_16), held, later, waitedMs };
  }

  noteAckSent(): void {
    this.unacknowledged = 0;
    this.heldShrank = false;
  }

  dropEarlyBelow(floor: number): void {
    for (const seq of this.early.keys()) if (seq < floor) this.release(seq);
  }

  private keep(seq: number, message: T, goesAhead: boolean): void {
    this.budget.freeBytes -= this.messageBytes;
    this.early.set(seq, goesAhead ? undefined : message);
    if (goesAhead) this.deliver(message, seq);
  }

  private release(seq: number): void {
    this.early.delete(seq);
    this.budget.freeBytes += this.messageBytes;
  }

  private earlyBits(next: number): Uint8Array {
    const bits = new Uint8Array((Math.max(0, this.highest - next - 1) >> 3) + 1);
    for (const seq of this.early.keys()) {
      const at = seq - next - 1;
      if (at >= 0) bits[at >> 3] = (bits[at >> 3] ?? 0) | (1 << (at & 7));
    }
    return bits;
  }
}
