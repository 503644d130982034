import type { ForwardingEntry } from './forwarding-entry.js';

/** One flow may queue what a fast link carries during a repair. */
export const MAX_FLOW = { packets: 4096, bytes: 2 << 20 };
/** For all flows together. Best effort stops short, which leaves room for reserved and urgent flows. */
const MAX_BYTES = { urgent: 16 << 20, bestEffort: 12 << 20 };
/** Flows with a long `holdMs` have this much besides, of which one may take half. */
const MAX_HELD_BYTES = 32 << 20;

/** Counts what a node's waiting packets take, and says when that is enough. */
export class QueueMemory {
  private bytes = 0;
  private heldBytes = 0;

  /** Without an entry, the packets are on their way back. */
  count(bytes: number, entry?: ForwardingEntry): void {
    if (entry?.isHeld) this.heldBytes += bytes;
    else this.bytes += bytes;
  }

  hasRoom(entry?: ForwardingEntry): boolean {
    if (!entry) return this.bytes < MAX_BYTES.bestEffort;
    const { queue, isHeld, isReserved, priority } = entry;
    if (isHeld) return queue.memoryBytes < MAX_HELD_BYTES / 2 && this.heldBytes < MAX_HELD_BYTES;
    if (queue.length >= MAX_FLOW.packets || queue.bytes >= MAX_FLOW.bytes) return false;
    return this.bytes < MAX_BYTES[isReserved || priority === 'high' ? 'urgent' : 'bestEffort'];
  }
}
