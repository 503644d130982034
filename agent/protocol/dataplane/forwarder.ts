import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import { acknowledgeCustody, newPacket, timeLeftMs } from '../link/packet.js';
import type { Packet } from '../link/packet.js';
import type { RadioInterface } from '../link/radio-interface.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import type { Context } from '../support/context.js';
import type { DropReason } from '../support/counters.js';
import { memoryBytes } from './flow-queue.js';
import type { Bucket } from './flow-queue.js';
import { ForwardingEntry } from './forwarding-entry.js';
import type { ForwardingRule } from './forwarding-entry.js';
import type { Pacer } from './pacer.js';
import { passes } from './queue-management.js';
import { MAX_FLOW, QueueMemory } from './queue-memory.js';
import { Scheduler } from './scheduler.js';

/** Enough for the longest path, back to the source, and out again. */
const MAX_HOPS = 200;
/** On one link, the full queues of a few flows may be on their way back. */
const MAX_RETURNING_PACKETS = 4 * MAX_FLOW.packets;

type Data = Packet['data'];

/** What a relay does with the packets that it has no way on for. A profile chooses one of salvage.ts. */
export interface Salvage {
  /** The packets that a destination misses after a repair may still come. */
  readonly keepsPackets: boolean;
  /** The packet has just come. There is no entry if the flow is unknown here. */
  arrived(packet: Packet, from: Link, entry?: ForwardingEntry): void;
  /** These were waiting when the path was given up. */
  queued(entry: ForwardingEntry): void;
}

export type SalvageRule = new (forwarder: Forwarder, neighbors: NeighborTable) => Salvage;

/** What the forwarder tells the layers above, and asks of them. */
export interface ForwarderHost {
  pacerOf(iface: RadioInterface): Pacer | undefined;
  deliver(data: Data): void;
  /** Some flow has carried a packet. */
  used(): void;
  /** A packet waits in a flow that has no working link. */
  stalled(label: number): void;
  /** The next hop has shown that it has no way on. */
  disowned(label: number): void;
}

/** The way of a packet through a node: by its label into its flow's queue, and out on a link. */
export class Forwarder {
  /** A profile's own limit on each flow's queue. It is asked of every packet. */
  admits?: (entry: ForwardingEntry) => boolean;
  readonly salvage: Salvage;
  private readonly labelTable = new Map<number, ForwardingEntry>();
  private readonly schedulers = new Map<Link, Scheduler>();
  private readonly memory = new QueueMemory();

  constructor(
    private readonly context: Context,
    links: LinkLayer,
    neighbors: NeighborTable,
    Salvage: SalvageRule,
    private readonly host: ForwarderHost,
  ) {
    this.salvage = new Salvage(this, neighbors);
    // A 0.1.0 relay returns packets as signalling.
    links.on('data', (data, from) => this.receive(newPacket(data, context.clock.nowMs()), from));
  }

  /** Takes a packet from a neighbour. */
  receive(packet: Packet, from: Link): void {
    const { data } = packet;
    if (++data.hops > MAX_HOPS) return this.drop(packet, 'hopLimit');
    const entry = this.labelTable.get(data.label);
    if (entry) this.touch(entry, packet.queuedAtMs);
    if (entry && !data.returned) entry.ingress = from;
    else if (entry) entry.disownedRevision = data.revision ?? entry.disownedRevision;
    if (entry && disowns(data, from, entry.rule)) this.host.disowned(entry.label);

    const isExcluded = entry?.rule.excludedPeer === from.peer && !data.returned;
    if (!entry || entry.rule.action === 'salvage' || isExcluded) {
      this.salvage.arrived(packet, from, entry);
    } else if (entry.rule.action === 'deliver') {
      acknowledgeCustody(packet);
      this.host.deliver(data);
    } else if (this.enqueue(entry, packet)) {
      this.context.counters.packets.forwarded++;
    }
  }

  /** Queues a packet for its flow's egress. False if it was dropped. */
  enqueue(entry: ForwardingEntry, packet: Packet): boolean {
    entry.offered.note(packet.data.payload.length, packet.queuedAtMs);
    if (this.admits?.(entry) === false || !this.makeRoom(entry, packet)) {
      this.shed(entry, packet, 'queueFull');
      return false;
    }
    const bucket = this.insert(entry, packet);
    if (!bucket) return false;
    bucket.meter(packet.data.payload.length, packet.queuedAtMs);
    if (entry.rule.egress) this.schedulerOf(entry.rule.egress).serve(entry, bucket);
    if (!entry.isFlowing) this.host.stalled(entry.label);
    return true;
  }

  /** Queues a packet that travels upstream. */
  sendBack(link: Link, packet: Packet): void {
    const scheduler = this.schedulerOf(link);
    const isFull = scheduler.returningPackets >= MAX_RETURNING_PACKETS || !this.memory.hasRoom();
    if (isFull) return this.drop(packet, 'queueFull');
    this.memory.count(memoryBytes(packet.data));
    scheduler.sendBack(packet);
  }

  returningPacketsOn(link: Link): number {
    return this.schedulerOf(link).returningPackets;
  }

  add(label: number, port: number): ForwardingEntry {
    const entry = new ForwardingEntry(label, port, this.context.clock.nowMs());
    this.labelTable.set(label, entry);
    return entry;
  }

  /** Gives an entry a new rule, which holds for the packets that are waiting too. */
  program(entry: ForwardingEntry, rule: ForwardingRule): void {
    const former = entry.rule;
    // A flow that only changes its rate has not been interrupted.
    const isMoved = rule.revision !== former.revision && rule.rateBps === former.rateBps;
    if (isMoved || rule.egress !== former.egress) entry.repairedAtMs = this.context.clock.nowMs();
    const tier = rule.egress?.class.tier;
    // A slower link may never catch up, so there the backlog is not excused.
    if (tier !== undefined && tier > (entry.egressTier ?? tier)) entry.repairedAtMs = -Infinity;
    entry.egressTier = tier ?? entry.egressTier;
    if (former.egress) this.schedulers.get(former.egress)?.leave(entry);
    this.memory.count(-entry.queue.memoryBytes, entry);
    entry.rule = rule;
    entry.queue.isFifo = entry.isHeld;
    this.memory.count(entry.queue.memoryBytes, entry);
    this.flush(entry);
  }

  remove(entry: ForwardingEntry): void {
    this.discard(entry, 'flowClosed');
    this.program(entry, { ...entry.rule, action: 'wait', egress: undefined });
    this.labelTable.delete(entry.label);
  }

  /** The flow's source has shown that it still wants it. */
  touch(entry: ForwardingEntry, nowMs: number): void {
    entry.usedAtMs = nowMs;
    this.host.used();
  }

  /** Sets the waiting packets moving, if the rule gives them somewhere to go. */
  flush(entry: ForwardingEntry): void {
    const { action, egress, revision } = entry.rule;
    if (entry.queue.length === 0) return;
    if (action === 'salvage') this.salvage.queued(entry);
    else if (egress && revision === entry.disownedRevision) this.disownSoon(entry);
    else if (egress) this.schedulerOf(egress).serve(entry);
  }

  /** Takes back what a failed link had not got through, and what waited to go back on it. */
  reclaim(link: Link, unacknowledged: readonly Packet[]): void {
    const scheduler = this.schedulers.get(link);
    if (link.state === 'gone') this.schedulers.delete(link);
    const returning = scheduler?.reclaimReturning() ?? [];
    for (const { data } of returning) this.memory.count(-memoryBytes(data));
    const requeued = new Set<ForwardingEntry>();
    for (const packet of [...unacknowledged, ...returning]) {
      const entry = this.labelTable.get(packet.data.label);
      // These were admitted once, so they get past a full queue.
      if (!entry) this.drop(packet, 'flowClosed');
      else if (this.insert(entry, packet)) requeued.add(entry);
    }
    for (const entry of requeued) {
      entry.repairedAtMs = this.context.clock.nowMs();
      this.flush(entry);
    }
  }

  /** Takes packets from the head of the queue, for as long as they match. */
  dequeue(entry: ForwardingEntry, matches: (packet: Packet) => boolean = () => true): Packet[] {
    const packets: Packet[] = [];
    for (let head; (head = entry.queue.head) && matches(head); this.shift(entry))
      packets.push(head);
    return packets;
  }

  /** The same, and drops them. */
  discard(
    entry: ForwardingEntry,
    reason: DropReason,
    matches?: (packet: Packet) => boolean,
  ): Packet[] {
    const packets = this.dequeue(entry, matches);
    for (const packet of packets) this.drop(packet, reason);
    return packets;
  }

  drop(packet: Packet, reason: DropReason): void {
    this.context.counters.drop(reason, packet.data.payload);
    acknowledgeCustody(packet);
  }

  /** The payloads that wait here for their turn to leave. */
  get payloads(): Uint8Array[] {
    const queues = [...this.labelTable.values()].map(({ queue }) => queue);
    return [...queues, ...this.schedulers.values()].flatMap(({ payloads }) => payloads);
  }

  /** The flow's next packet, or that of `only` one of its buckets. */
  private take(entry: ForwardingEntry, link: Link, only?: Bucket): Packet | undefined {
    const nowMs = this.context.clock.nowMs();
    const { priority } = entry;
    for (let bucket; (bucket = only ?? entry.queue.next());) {
      const packet = this.shift(entry, bucket);
      if (!packet) return undefined;
      packet.connection = bucket;
      packet.mark = priority === 'normal' ? undefined : priority;
      if (timeLeftMs(packet.data, nowMs) < 0) this.shed(entry, packet, 'expired');
      else if (!passes(entry, bucket, link, packet, nowMs)) this.shed(entry, packet, 'congestion');
      else return packet;
    }
    return undefined;
  }

  /** One connection that fills the queue must not shut out the others, so its oldest packets go. */
  private makeRoom(entry: ForwardingEntry, { data }: Packet): boolean {
    while (!this.memory.hasRoom(entry)) {
      const hog = entry.queue.hogAgainst(data.payload);
      const oldest = hog && this.shift(entry, hog);
      if (!oldest) return false;
      this.shed(entry, oldest, 'queueFull');
    }
    return true;
  }

  /** Its packets came back while it had no egress, so the path has yet to hear that this one is gone. */
  private disownSoon({ label, rule }: ForwardingEntry): void {
    const isUnchanged = (): boolean => this.labelTable.get(label)?.rule === rule;
    this.context.clock.after(0, () => isUnchanged() && this.host.disowned(label));
  }

  private shed(entry: ForwardingEntry, packet: Packet, reason: DropReason): void {
    entry.shedAtMs = this.context.clock.nowMs();
    this.drop(packet, reason);
  }

  /** A packet in a flow's queue is on its way forward, whichever way it came. */
  private insert(entry: ForwardingEntry, packet: Packet): Bucket | undefined {
    const { data } = packet;
    if (data.returned) data.returned = data.upstream = data.revision = undefined;
    // A payload shares its memory with others, all of which one that is stored would keep.
    if (entry.isHeld) data.payload = Buffer.from(data.payload);
    const bucket = entry.queue.insert(packet);
    if (!bucket) return void this.drop(packet, 'duplicate');
    packet.queuedAtMs = this.context.clock.nowMs();
    this.memory.count(memoryBytes(data), entry);
    return bucket;
  }

  private shift(entry: ForwardingEntry, bucket?: Bucket): Packet | undefined {
    const packet = entry.queue.shift(bucket);
    if (packet) this.memory.count(-memoryBytes(packet.data), entry);
    return packet;
  }

  private schedulerOf(link: Link): Scheduler {
    let scheduler = this.schedulers.get(link);
    if (!scheduler) {
      link.feed = scheduler = new Scheduler(this.context.clock, link, {
        pacer: this.host.pacerOf(link.iface),
        take: (entry, bucket) => this.take(entry, link, bucket),
        sentBack: ({ data }) => this.memory.count(-memoryBytes(data)),
      });
      if (link.state !== 'gone') this.schedulers.set(link, scheduler);
    }
    return scheduler;
  }
}

/** Whether a packet shows that the path ahead is gone. One returned from an older path says nothing of it. */
function disowns({ revision }: Data, from: Link, rule: ForwardingRule): boolean {
  if (!rule.egress) return false;
  return revision === undefined
    ? rule.egress.peer === from.peer
    : ((revision - rule.revision) | 0) >= 0;
}
