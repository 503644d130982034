import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message } from '../../../codecs/mesh/messages.js';
import { CLOCK_EVERY_MS } from '../security/peer-clock.js';
import type { PeerClock } from '../security/peer-clock.js';
import type { Context } from '../support/context.js';
import type { Multiplexer } from './multiplexer.js';
import { acknowledgeCustody, dataFor, payloadOf } from './packet.js';
import type { Packet, PacketFeed } from './packet.js';
import type { Sender } from './sender.js';
import type { Addressee } from './transmission.js';

/** One in the MAC and one ready behind it. The rest wait in the scheduler. */
const WINDOW_PACKETS = 2;

interface BareLink extends Addressee {
  readonly iface: Pick<Multiplexer, 'sessions' | 'unicast'>;
  readonly peerClock: PeerClock;
  reported(delivered: boolean): void;
}

/** Sends each message once. The radio's own retries and reports stand in for acknowledgements. */
export class BareSender implements Sender {
  readonly transmissions = 0;
  readonly bytesInFlight = 0;
  readonly hasExpeditedInFlight = false;
  readonly ackDueAtMs = Infinity;
  readonly waitingSinceMs = Infinity;
  readonly oldestSentAtMs = Infinity;
  private readonly dataInFlight = new Set<Packet>();
  private readonly controlInFlight = new Set<Message>();
  private clockAskedAtMs = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly link: BareLink,
  ) {}

  get framesInFlight(): number {
    return this.dataInFlight.size;
  }

  get hasDataInFlight(): boolean {
    return this.dataInFlight.size > 0;
  }

  get hasInFlight(): boolean {
    return this.hasDataInFlight || this.controlInFlight.size > 0;
  }

  get packets(): Packet[] {
    return [...this.dataInFlight];
  }

  get messages(): Message[] {
    return [...this.controlInFlight];
  }

  /** Even on a link that is down, as trying is the only way to learn otherwise. */
  queue(message: Message): void {
    const { link, context } = this;
    this.controlInFlight.add(message);
    link.iface.unicast(link, [encodeMessage(message)], 'routing', 'control', (outcome) => {
      this.controlInFlight.delete(message);
      if (outcome !== 'delivered') context.counters.drop('noLink', payloadOf(message));
      if (outcome !== 'refused') link.reported(outcome === 'delivered');
    });
  }

  pump(feed: PacketFeed | undefined): void {
    const { link, context } = this;
    while (this.dataInFlight.size < WINDOW_PACKETS) {
      const packet = feed?.next();
      if (!packet) return;
      this.dataInFlight.add(packet);
      if (packet.data.deadlineMs !== undefined) this.renewClock();
      const bytes = encodeMessage(dataFor(packet, link.peerClock, context.clock.nowMs()));
      link.iface.unicast(link, [bytes], 'data', 'data', (outcome) => {
        // A failure leaves the packet in flight, for the link to reclaim.
        if (outcome === 'failed') return this.dataInFlight.has(packet) && link.reported(false);
        this.dataInFlight.delete(packet);
        acknowledgeCustody(packet);
        if (outcome === 'refused') return context.counters.drop('queueFull', packet.data.payload);
        return link.reported(true);
      });
    }
  }

  acknowledge(): void {
    this.context.counters.drop('staleMessage');
  }

  resendFrom(): void {
    // Nothing is sent twice.
  }

  reclaimPackets(): Packet[] {
    const { packets } = this;
    this.dataInFlight.clear();
    return packets;
  }

  reclaimControl(): Message[] {
    return [];
  }

  /** No beacon tells the neighbour's clock, but its answer to a challenge does. */
  private renewClock(): void {
    const nowMs = this.context.clock.nowMs();
    if (nowMs - this.clockAskedAtMs < CLOCK_EVERY_MS) return;
    this.clockAskedAtMs = nowMs;
    this.link.iface.sessions.call(this.link.peer);
  }
}
