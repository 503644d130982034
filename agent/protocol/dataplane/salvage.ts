// The two things that a relay can do with packets that it has no way on for.
import { ANY_TIER } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import { acknowledgeCustody } from '../link/packet.js';
import type { Packet } from '../link/packet.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import type { Forwarder, Salvage } from './forwarder.js';
import type { ForwardingEntry } from './forwarding-entry.js';

/** Nothing sheds returned packets, so only a backlog that takes less than this may go back by a worse link. */
const WORSE_LINK_MS = 1000;
/** A held backlog is larger than a link may have on its way back, so it goes in batches. */
const HELD_BATCH_PACKETS = 1024;

/**
 * Returns them upstream, until they meet a node that has a way on or is looking for one. A returned
 * packet lists the nodes that it may still go back through. That list only shrinks, so the packet
 * cannot circle, and it passes nodes that have lost the flow.
 */
export class ReturnUpstream implements Salvage {
  readonly keepsPackets = true;

  constructor(
    private readonly forwarder: Forwarder,
    private readonly neighbors: NeighborTable,
  ) {}

  arrived(packet: Packet, from: Link, entry?: ForwardingEntry): void {
    const { data } = packet;
    // No scheduler has given a share to a flow that is unknown here.
    if (!entry && !from.requests.pays(data)) return acknowledgeCustody(packet);
    // Its sender takes us for the next hop, and learns better from the packet itself.
    if (!data.returned) return this.send(from, packet);
    const upstream = data.upstream ?? entry?.rule.upstream ?? [];
    const link = this.linkTo(upstream, entry, from);
    if (link) this.send(link, packet, upstream.slice(0, -1), data.revision ?? entry?.rule.revision);
    else if (entry) this.forwarder.enqueue(entry, packet);
    else this.forwarder.drop(packet, 'unknownLabel');
  }

  /** While the previous hop is out of reach they wait, for it or for a new path through this node. */
  queued(entry: ForwardingEntry): void {
    const { upstream, revision } = entry.rule;
    const worse = this.linkTo(upstream, entry, undefined, ANY_TIER);
    const isQuick = !!worse && worse.iface.airtimeMs(entry.queue.bytes) < WORSE_LINK_MS;
    const link = this.linkTo(upstream, entry) ?? (isQuick ? worse : undefined);
    if (!link) return;
    let room = entry.isHeld
      ? HELD_BATCH_PACKETS - this.forwarder.returningPacketsOn(link)
      : Infinity;
    for (const packet of this.forwarder.dequeue(entry, () => room-- > 0))
      this.send(link, packet, upstream.slice(0, -1), revision);
  }

  /** By default packets go back by no worse a link than they came by. Of an unknown flow, that link is all that we know. */
  private linkTo(
    upstream: readonly number[],
    entry?: ForwardingEntry,
    from?: Link,
    maxTier?: number,
  ): Link | undefined {
    const cameBy = (entry?.ingress ?? from)?.class;
    const previous = this.neighbors.get(upstream.at(-1) ?? 0);
    const isExposing =
      !cameBy?.isUnencrypted && previous?.upLinks.some((link) => link.class.isUnencrypted);
    return previous?.linksFor({
      maxTier: maxTier ?? cameBy?.tier ?? previous.tier,
      priority: entry?.priority ?? cameBy?.minPriority,
      requireEncryption: entry ? entry.rule.treatment.requireEncryption : isExposing,
    })[0];
  }

  private send(link: Link, packet: Packet, upstream?: number[], revision?: number): void {
    const data = { ...packet.data, returned: true, upstream, revision };
    this.forwarder.sendBack(link, { ...packet, data, connection: undefined });
  }
}

/** Drops them, as AODV and FDCB do. */
export class DropAtBreak implements Salvage {
  readonly keepsPackets = false;

  constructor(private readonly forwarder: Forwarder) {}

  arrived(packet: Packet, from: Link, entry?: ForwardingEntry): void {
    const word = { type: 'unexpected', label: packet.data.label } as const;
    this.forwarder.drop(packet, entry ? 'noPath' : 'unknownLabel');
    if (from.requests.pays(word)) from.send(word);
  }

  queued(entry: ForwardingEntry): void {
    this.forwarder.discard(entry, 'linkBroken');
  }
}
