// The limits on packets that wait for a path.
import { timeLeftMs } from '../link/packet.js';
import type { Packet } from '../link/packet.js';
import type { Path } from '../signalling/path.js';
import { PACKET_WAIT_HOP_TIMES } from '../signalling/tunables.js';
import type { Mechanism } from './mechanism.js';
import type { Uses } from './services.js';

/** Drops the packets that have waited too long. Every profile has it. */
export class HoldTime implements Mechanism {
  constructor(
    private readonly parts: Uses<'context' | 'links' | 'neighbors' | 'forwarder'>,
    private readonly holdMs: number,
    private readonly expired: (flow: Path, payload: Uint8Array) => void,
  ) {}

  review(flow: Path): void {
    const { context, links, neighbors, forwarder } = this.parts;
    const { entry, treatment } = flow;
    if (entry.isFlowing || !entry.queue.head) return;
    const nowMs = context.clock.nowMs();
    forwarder.discard(entry, 'expired', ({ data }) => timeLeftMs(data, nowMs) < 0);
    const isOpen = (tier: number): boolean =>
      links.links.some(
        (link) => link.isUp && link.class.tier === tier && link.suits(flow.filter(tier)),
      );
    const hopTimeMs = links.idleHopTimeAt(
      neighbors.tiers.findLast(isOpen) ?? neighbors.tiers[0] ?? 0,
    );
    const limitMs = (treatment.holdMs ?? this.holdMs) + PACKET_WAIT_HOP_TIMES * hopTimeMs;
    const isStale = ({ queuedAtMs }: Packet): boolean => nowMs - queuedAtMs > limitMs;
    for (const { data } of forwarder.discard(entry, 'noPath', isStale))
      this.expired(flow, data.payload);
  }
}

/** Keeps only a flow's newest packets. */
export class HoldCount implements Mechanism {
  constructor(
    private readonly parts: Uses<'forwarder'>,
    private readonly maxPackets: number,
  ) {}

  packetWaits({ entry }: Path): void {
    if (!entry.isHeld)
      this.parts.forwarder.discard(entry, 'queueFull', () => entry.queue.length > this.maxPackets);
  }
}
