import { isBareTcpAck } from '../../../codecs/ip/flow-hash.js';
import type { Clock } from '../../../hal/clock.js';
import type { Link } from '../link/link.js';
import type { Packet, PacketFeed } from '../link/packet.js';
import { Alarm } from '../support/alarm.js';
import { PORTS } from './datagram.js';
import type { Bucket } from './flow-queue.js';
import type { ForwardingEntry } from './forwarding-entry.js';
import type { Pacer } from './pacer.js';
import { chargeFor, Round } from './round.js';

/** While both wait, best effort sends this many bytes for each byte of background. */
const BEST_EFFORT_WEIGHT = 32;
/** Up to these shares of the radio's basic rate, a connection is sparse, like ping, or light, like a call. */
const SHARE = { sparse: 0.01, call: 0.1 };
/** Sparse connections take the urgent queue only while the ordinary one makes frames wait this long. */
const LAG_MS = { on: 5, off: 2 };
/** A transfer's acknowledgements wait this long to share a frame. Any longer would starve a sender with a small window. */
const TCP_ACK_WAIT_MS = 15;

/** Where a scheduler gets its packets from. */
interface Queues {
  readonly pacer?: Pacer;
  /** The flow's next packet, or that of one of its buckets. */
  take(flow: ForwardingEntry, bucket?: Bucket): Packet | undefined;
  /** A returning packet has left. */
  sentBack(packet: Packet): void;
}

/**
 * Chooses one link's next packet. Reserved flows and those of high priority go first, in fair shares,
 * so that neither can starve the other. Then come packets on their way back, then best effort, and
 * last the background of low priority. Light flows among the first, and sparse connections, may pass
 * all of those by the expedited lane.
 */
export class Scheduler implements PacketFeed {
  private readonly expedited = new Round();
  /** Sparse connections of best effort that have a packet for the expedited lane. */
  private readonly sparse = new Map<Bucket, ForwardingEntry>();
  private readonly urgent = new Round();
  private readonly returning: Packet[] = [];
  private readonly bestEffort = new Round();
  private readonly background = new Round();
  /** What best effort may send before background has another turn. */
  private leadBytes = 0;
  private readonly tcpAckAlarm: Alarm;
  private readonly pacer?: Pacer;

  constructor(
    private readonly clock: Clock,
    private readonly link: Link,
    private readonly queues: Queues,
  ) {
    this.pacer = queues.pacer;
    this.tcpAckAlarm = new Alarm(clock, () => link.pump());
  }

  /** The flow has a packet waiting, in `bucket` if it has just come. What a released route still drains keeps its rank. */
  serve(flow: ForwardingEntry, bucket?: Bucket): void {
    const round = this.roundOf(flow);
    round.join(flow);
    if (bucket && round === this.bestEffort) this.classify(flow, bucket);
    // Relays get them in bundles already.
    const mayWait = round === this.bestEffort && flow.rule.upstream.length === 0;
    if (bucket && mayWait && this.awaitsCompany(bucket)) this.tcpAckAlarm.within(TCP_ACK_WAIT_MS);
    else this.link.pump();
  }

  sendBack(packet: Packet): void {
    this.returning.push(packet);
    this.link.pump();
  }

  get returningPackets(): number {
    return this.returning.length;
  }

  reclaimReturning(): Packet[] {
    return this.returning.splice(0);
  }

  get payloads(): Uint8Array[] {
    return this.returning.map(({ data }) => data.payload);
  }

  leave(flow: ForwardingEntry): void {
    for (const [bucket, owner] of this.sparse) if (owner === flow) this.sparse.delete(bucket);
    this.expedited.leave(flow);
    this.urgent.leave(flow);
    this.bestEffort.leave(flow);
    this.background.leave(flow);
  }

  get hasExpedited(): boolean {
    return !this.expedited.isEmpty || this.sparse.size > 0;
  }

  get hasOrdinary(): boolean {
    const { bestEffort, urgent, background, returning } = this;
    return !(bestEffort.isEmpty && urgent.isEmpty && background.isEmpty && returning.length === 0);
  }

  nextExpedited(): Packet | undefined {
    return this.expedited.next(this.takeUrgent) ?? this.nextSparse();
  }

  private roundOf({ rule, priority, offered }: ForwardingEntry): Round {
    const { rateBps, stage } = rule;
    if (!rateBps && priority !== 'high')
      return priority === 'low' ? this.background : this.bestEffort;
    // On an eager path it would overtake the request, which takes the urgent lane only for a reservation.
    const measuredBps = stage === 'eager' ? 0 : offered.rateBps(this.clock.nowMs());
    return this.link.expedites(rateBps || measuredBps) ? this.expedited : this.urgent;
  }

  /** A sparse connection skips the radio's queue while that is long. A call is too much for that, so the queue is kept short. */
  private classify(flow: ForwardingEntry, bucket: Bucket): void {
    const { iface } = this.link;
    const share = bucket.rateBps / iface.basicBitrateBps;
    if (!iface.traits.shared || bucket.isTcp || share > SHARE.call) return;
    if (share > SHARE.sparse) return iface.noteCall();
    const isWaiting = iface.lagMs > (bucket.isExpedited ? LAG_MS.off : LAG_MS.on);
    // On an eager path it would overtake the request that prepares its way.
    if (
      flow.port === PORTS.ip &&
      isWaiting &&
      flow.rule.stage !== 'eager' &&
      this.link.expedites(bucket.rateBps)
    )
      this.sparse.set(bucket, flow);
  }

  /**
   * On a shared channel a short frame takes nearly as much of a turn as a long one. So a transfer's
   * acknowledgements leave together, with the link's own. A sparse connection may be waiting for each.
   */
  private awaitsCompany({ isTcp, rateBps, packets }: Bucket): boolean {
    const { traits, basicBitrateBps } = this.link.iface;
    if (!isTcp || !traits.shared || rateBps <= SHARE.sparse * basicBitrateBps) return false;
    const newest = packets.at(-1);
    return !!newest && isBareTcpAck(newest.data.payload);
  }

  private nextSparse(): Packet | undefined {
    for (const [bucket, flow] of this.sparse) {
      if (this.pacer?.allows(this.link) === false) break;
      const packet = this.queues.take(flow, bucket);
      if (bucket.packets.length === 0) this.sparse.delete(bucket);
      if (!packet) continue;
      this.pacer?.charge(this.link, packet.data.payload.length);
      return packet;
    }
    return undefined;
  }

  next(): Packet | undefined {
    return this.urgent.next(this.takeUrgent) ?? this.nextReturning() ?? this.nextUnreserved();
  }

  private nextReturning(): Packet | undefined {
    const packet = this.returning.shift();
    if (packet) this.queues.sentBack(packet);
    return packet;
  }

  private readonly takeUrgent = (flow: ForwardingEntry): Packet | undefined => {
    const packet = this.queues.take(flow);
    if (packet && flow.rule.rateBps) this.pacer?.noteReserved(flow, this.link, packet);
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
    const packet = this.bestEffort.next(this.queues.take);
    if (packet) this.leadBytes -= chargeFor(packet);
    return packet;
  }

  private nextBackground(): Packet | undefined {
    const packet = this.background.next(this.queues.take);
    if (packet) this.leadBytes = BEST_EFFORT_WEIGHT * chargeFor(packet);
    return packet;
  }
}
