import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16, unwrap, wrap } from '../../../codecs/sequence.js';

/** The receiving end of a numbered stream: it hands each message up once, in order. */
export class ReceiveLane<T> {
  private next?: number;
  private openedAt?: number;
  /** Waiting behind a gap. `behind` is one byte, which bounds this table. */
  private readonly early = new Map<number, T>();
  /** Received here but not yet passed on, oldest first. */
  private held = new Set<number>();
  private heldShrank = false;
  /** Messages that arrived since the last acknowledgement. */
  unacknowledged = 0;

  constructor(
    private readonly lane: number,
    private readonly deliver: (message: T, seq: number) => void,
  ) {}

  get hasGap(): boolean {
    return this.early.size > 0;
  }

  get hasNews(): boolean {
    return this.unacknowledged > 0 || this.heldShrank;
  }

  receive(header: MessageOf<'numbered'>, message: T): void {
    const lowFloor = wrap(header.seq - header.behind, MODULUS_16);
    if (this.next === undefined || (header.opening && lowFloor !== this.openedAt)) {
      this.next = this.openedAt = lowFloor;
      this.early.clear();
      this.held = new Set();
    }
    const floor = unwrap(lowFloor, this.next, MODULUS_16);
    const seq = floor + header.behind;
    this.unacknowledged++;
    if (floor > this.next) this.skipTo(floor);
    if (seq === this.next && !this.hasGap) return this.deliver(message, this.next++);
    if (seq >= this.next) this.early.set(seq, message);
    for (let ready = this.early.get(this.next); ready; ready = this.early.get(this.next)) {
      this.early.delete(this.next);
      this.deliver(ready, this.next++);
    }
  }

  /** Asks the sender to keep its copy until the returned function is called. */
  hold(seq: number, onPassedOn: () => void): () => void {
    const { held } = this;
    held.add(seq);
    return () => {
      if (!held.delete(seq)) return;
      this.heldShrank = true;
      onPassedOn();
    };
  }

  /** The lane's whole state, so that any one acknowledgement makes up for lost ones. */
  takeAck(): MessageOf<'ack'> | undefined {
    const { next, lane } = this;
    if (next === undefined) return undefined;
    this.unacknowledged = 0;
    this.heldShrank = false;
    const [oldestHeld = next] = this.held;
    const held = Math.min(next - oldestHeld, MODULUS_16 - 1);
    return { type: 'ack', lane, next: wrap(next, MODULUS_16), held, later: this.earlyBits(next) };
  }

  /** The sender has taken back everything before `floor`, and sends it another way. */
  private skipTo(floor: number): void {
    for (const seq of this.early.keys()) if (seq < floor) this.early.delete(seq);
    this.next = floor;
  }

  private earlyBits(next: number): Uint8Array | undefined {
    if (!this.hasGap) return undefined;
    const offsets = [...this.early.keys()].map((seq) => seq - next - 1).filter((at) => at >= 0);
    const bits = new Uint8Array((Math.max(0, ...offsets) >> 3) + 1);
    for (const at of offsets) bits[at >> 3] = (bits[at >> 3] ?? 0) | (1 << (at & 7));
    return bits;
  }
}
