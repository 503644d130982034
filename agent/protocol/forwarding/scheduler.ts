import type { Link } from '../link/link.js';
import type { Packet, PacketFeed } from '../link/packet.js';
import { isBackground } from './datagram.js';
import type { Flow } from './flow.js';
import type { Pacer } from './pacer.js';

const QUANTUM_BYTES = 1500;
/** Charged on top of each payload, so that tiny packets do not ride for free. */
const PACKET_OVERHEAD_BYTES = 64;
/** While both wait, best effort sends this many bytes for each byte of background. */
const BEST_EFFORT_WEIGHT = 32;

function chargeFor({ data }: Packet): number {
  return data.payload.length + PACKET_OVERHEAD_BYTES;
}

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
        if (flow.queue.length === 0) this.credits.delete(flow);
        else this.credits.set(flow, credit - chargeFor(packet));
        return packet;
      }
      this.credits.delete(flow);
      if (flow.queue.length > 0) this.credits.set(flow, credit + QUANTUM_BYTES);
    }
    return undefined;
  }
}

/** Chooses one link's next packet: reserved flows first, best effort fairly after them, background last. */
export class Scheduler implements PacketFeed {
  private readonly expedited = new Round();
  private readonly reserved = new Round();
  private readonly bestEffort = new Round();
  private readonly background = new Round();
  /** What best effort may send before background has another turn. */
  private leadBytes = 0;

  constructor(
    private readonly take: (flow: Flow) => Packet | undefined,
    private readonly link: Link,
    private readonly pacer?: Pacer,
  ) {}

  /** The flow has a packet waiting. What a released route still drains keeps its rank. */
  join(flow: Flow): void {
    const rateBps = flow.route?.rateBps;
    if (rateBps) (this.link.expedites(rateBps) ? this.expedited : this.reserved).join(flow);
    else (isBackground(flow) ? this.background : this.bestEffort).join(flow);
  }

  leave(flow: Flow): void {
    this.expedited.leave(flow);
    this.reserved.leave(flow);
    this.bestEffort.leave(flow);
    this.background.leave(flow);
  }

  nextExpedited(): Packet | undefined {
    return this.expedited.isEmpty ? undefined : this.expedited.next(this.takeReserved);
  }

  next(): Packet | undefined {
    return this.reserved.next(this.takeReserved) ?? this.nextUnreserved();
  }

  private readonly takeReserved = (flow: Flow): Packet | undefined => {
    const packet = this.take(flow);
    if (packet && flow.route) this.pacer?.noteReserved(flow.route, this.link, packet);
    return packet;
  };

  private nextUnreserved(): Packet | undefined {
    if (this.bestEffort.isEmpty && this.background.isEmpty) return undefined;
    if (this.pacer?.allows(this.link) === false) return undefined;
    const packet =
      this.leadBytes > 0
        ? (this.nextBestEffort() ?? this.nextBackground())
        : (this.nextBackground() ?? this.nextBestEffort());
    if (packet) this.pacer?.charge(this.link, packet.data.payload.length);
    return packet;
  }

  private nextBestEffort(): Packet | undefined {
    const packet = this.bestEffort.next(this.take);
    if (packet) this.leadBytes -= chargeFor(packet);
    return packet;
  }

  private nextBackground(): Packet | undefined {
    const packet = this.background.next(this.take);
    if (packet) this.leadBytes = BEST_EFFORT_WEIGHT * chargeFor(packet);
    return packet;
  }
}
