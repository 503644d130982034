import type { Link } from '../link/link.js';
import type { Packet, PacketFeed } from '../link/packet.js';
import type { Flow } from './flow.js';
import type { Pacer } from './pacer.js';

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

  get isEmpty(): boolean {
    return this.credits.size === 0;
  }

  next(take: (flow: Flow) => Packet | undefined): Packet | undefined {
    for (const [flow, credit] of this.credits) {
      const packet = credit > 0 ? take(flow) : undefined;
      if (packet) {
        if (!flow.queue.head) this.credits.delete(flow);
        else this.credits.set(flow, credit - packet.data.payload.length - PACKET_OVERHEAD_BYTES);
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

  constructor(
    private readonly take: (flow: Flow) => Packet | undefined,
    private readonly link: Link,
    private readonly pacer?: Pacer,
  ) {}

  /** The flow has a packet waiting. What a released route still drains keeps its rank. */
  join(flow: Flow): void {
    (flow.route?.rateBps ? this.reserved : this.bestEffort).join(flow);
  }

  leave(flow: Flow): void {
    this.reserved.leave(flow);
    this.bestEffort.leave(flow);
  }

  next(): Packet | undefined {
    const packet = this.reserved.next(this.take);
    if (packet) this.pacer?.noteReserved(packet.data.payload.length);
    return packet ?? this.nextBestEffort();
  }

  private nextBestEffort(): Packet | undefined {
    if (this.bestEffort.isEmpty || this.pacer?.allows(this.link) === false) return undefined;
    const packet = this.bestEffort.next(this.take);
    if (packet) this.pacer?.charge(packet.data.payload.length);
    return packet;
  }
}
