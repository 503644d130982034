import type { Packet } from '../link/packet.js';
import type { ForwardingEntry } from './forwarding-entry.js';

/** A turn is worth about one full IP packet, so that no flow keeps the others waiting long. */
const QUANTUM_BYTES = 1500;
/** Charged on top of each payload, so that tiny packets do not ride for free. */
const PACKET_OVERHEAD_BYTES = 64;

interface Turn {
  readonly flow: ForwardingEntry;
  creditBytes: number;
  isWaiting: boolean;
}

export function chargeFor({ data }: Packet): number {
  return data.payload.length + PACKET_OVERHEAD_BYTES;
}

/** Deficit round robin: flows with packets waiting get equal shares of bytes. */
export class Round {
  isEmpty = true;
  /** A flow's turn is kept while its queue is empty, which on a free link is after every packet. */
  private readonly turns = new Map<ForwardingEntry, Turn>();
  private readonly waiting: Turn[] = [];

  join(flow: ForwardingEntry): void {
    let turn = this.turns.get(flow);
    if (!turn) this.turns.set(flow, (turn = { flow, creditBytes: 0, isWaiting: false }));
    if (turn.isWaiting) return;
    turn.creditBytes = QUANTUM_BYTES;
    turn.isWaiting = true;
    this.waiting.push(turn);
    this.isEmpty = false;
  }

  leave(flow: ForwardingEntry): void {
    const turn = this.turns.get(flow);
    this.turns.delete(flow);
    if (turn?.isWaiting) this.waiting.splice(this.waiting.indexOf(turn), 1);
    this.isEmpty = this.waiting.length === 0;
  }

  next(take: (flow: ForwardingEntry) => Packet | undefined): Packet | undefined {
    const { waiting } = this;
    while (!this.isEmpty) {
      const turn = waiting[0] as Turn;
      const packet = turn.creditBytes > 0 ? take(turn.flow) : undefined;
      // A dropped packet is told to listeners, which may have ended the flow.
      if (waiting[0] === turn) {
        turn.creditBytes += packet ? -chargeFor(packet) : QUANTUM_BYTES;
        turn.isWaiting = turn.flow.queue.length > 0;
        if (!packet || !turn.isWaiting) waiting.shift();
        if (!packet && turn.isWaiting) waiting.push(turn);
        this.isEmpty = waiting.length === 0;
      }
      if (packet) return packet;
    }
    return undefined;
  }
}
