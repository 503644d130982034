import type { Packet, PacketFeed } from '../link/packet.js';
import type { Flow } from './flow.js';

const QUANTUM_BYTES = 1500;
/** Charged on top of each payload, so that tiny packets do not ride for free. */
const PACKET_OVERHEAD_BYTES = 64;

/** Deficit round robin: flows with packets waiting get equal shares of bytes. */
class Round {
  /** Each flow's remaining credit in bytes, in order of turn. */
  private readonly credits = new Map<Flow, number>();

  join(flow: Flow): void {
    if (!this.credits.has(flow)) this.credits.set(flow, QUANTUM_BYTES);
  }

  leave(flow: Flow): void {
    this.credits.delete(flow);
  }

  next(take: (flow: Flow) => Packet | undefined): Packet | undefined {
    for (const [flow, credit] of this.credits) {
      const packet = credit > 0 ? take(flow) : undefined;
      if (packet) {
        this.credits.set(flow, credit - packet.data.payload.length - PACKET_OVERHEAD_BYTES);
        return packet;
      }
      this.credits.delete(flow);
      if (flow.queue.head) this.credits.set(flow, credit + QUANTUM_BYTES);
    }
    return undefined;
  }
}

/** Chooses one link's next packet: reserved flows first, and best effort fairly after them. */
export class Scheduler implements PacketFeed {
  private readonly reserved = new Round();
  private readonly bestEffort = new Round();

  constructor(private readonly take: (flow: Flow) => Packet | undefined) {}

  /** The flow has a packet waiting. */
  join(flow: Flow): void {
    (flow.isReserved ? this.reserved : this.bestEffort).join(flow);
  }

  leave(flow: Flow): void {
    this.reserved.leave(flow);
    this.bestEffort.leave(flow);
  }

  next(): Packet | undefined {
    return this.reserved.next(this.take) ?? this.bestEffort.next(this.take);
  }
}
