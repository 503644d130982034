import { flowHash } from '../../codecs/ip/flow-hash.js';
import { MAX_READ_BYTES, OFFLOAD_HEADER_BYTES } from '../../codecs/ip/offload.js';
import { BlockPool, part } from '../../codecs/slabs.js';
import { TURN } from '../linux/packet-descriptor.js';

/** Connections share this many queues by their hash. It is prime, so that every bit of the hash counts. */
const QUEUES = 1021;
/** The queues in use share the first amount equally, but each may hold the second. */
const MAX_BYTES = { shared: 4 << 20, each: 16 << 10 };
/** What a packet costs besides its bytes, so that small ones do not wait much longer than large ones. */
const OVERHEAD_BYTES = 1024;
/** When more connections than this are spared, all are forgotten, and their next packets name them again. */
const MAX_SPARED = 4096;

interface Queue {
  readonly reads: Uint8Array[];
  bytes: number;
}

function hashOf(read: Uint8Array): number {
  return flowHash(part(read, Math.min(read.length, OFFLOAD_HEADER_BYTES), read.length));
}

/** Queues that take turns, of which only the long ones overflow. */
class FairQueues {
  /** Only those that hold something, in the order of their turns. */
  private readonly queues = new Map<number, Queue>();

  get isEmpty(): boolean {
    return this.queues.size === 0;
  }

  hasRoom(hash: number): boolean {
    const bytes = this.queues.get(hash % QUEUES)?.bytes ?? 0;
    return bytes < MAX_BYTES.each || bytes * this.queues.size < MAX_BYTES.shared;
  }

  push(hash: number, read: Uint8Array): void {
    let queue = this.queues.get(hash % QUEUES);
    if (!queue) this.queues.set(hash % QUEUES, (queue = { reads: [], bytes: 0 }));
    queue.reads.push(read);
    queue.bytes += read.length + OVERHEAD_BYTES;
  }

  /** Takes out the whole queue that this connection uses. */
  remove(hash: number): Uint8Array[] {
    const reads = this.queues.get(hash % QUEUES)?.reads ?? [];
    this.queues.delete(hash % QUEUES);
    return reads;
  }

  shift(): Uint8Array | undefined {
    for (const [key, queue] of this.queues) {
      const read = queue.reads.shift();
      queue.bytes -= (read?.length ?? 0) + OVERHEAD_BYTES;
      if (queue.reads.length > 0 && this.queues.size === 1) return read;
      this.queues.delete(key);
      if (queue.reads.length > 0) this.queues.set(key, queue);
      return read;
    }
    return undefined;
  }
}

/**
 * Holds what has been read from the TUN device until the mesh has had time for it. The kernel's queues
 * are few, and drop blindly when they are full. Reading costs far less than sending, so we keep them
 * short, and drop here from the connections that send too much.
 */
export class Ingress {
  private readonly ordinary = new FairQueues();
  private readonly spared = new FairQueues();
  private readonly sparedHashes = new Set<number>();
  private readonly blocks = new BlockPool(MAX_READ_BYTES);

  get isEmpty(): boolean {
    return this.ordinary.isEmpty && this.spared.isEmpty;
  }

  /** Keeps a copy of one read. False if it is dropped. */
  offer(read: Uint8Array): boolean {
    const hash = hashOf(read);
    const queues = this.queuesOf(hash);
    if (!queues.hasRoom(hash)) return false;
    queues.push(hash, this.blocks.copyOf(read));
    return true;
  }

  /** From now on this packet's connection has no ordinary one in its way. What it has waiting moves too, to stay in order. */
  spare(packet: Uint8Array): void {
    const hash = flowHash(packet);
    if (this.sparedHashes.has(hash)) return;
    if (this.sparedHashes.size >= MAX_SPARED) this.sparedHashes.clear();
    this.sparedHashes.add(hash);
    for (const read of this.ordinary.remove(hash)) {
      const own = hashOf(read);
      this.queuesOf(own).push(own, read);
    }
  }

  /** Hands over one turn's worth of each kind. The bytes last only for the call. */
  serve(take: (read: Uint8Array) => void): void {
    for (const queues of [this.spared, this.ordinary]) {
      for (let reads = 0, bytes = 0; reads < TURN.reads && bytes < TURN.bytes; reads++) {
        const read = queues.shift();
        if (!read) break;
        bytes += read.length;
        take(read);
        this.blocks.giveBack(read);
      }
    }
  }

  private queuesOf(hash: number): FairQueues {
    return this.sparedHashes.has(hash) ? this.spared : this.ordinary;
  }
}
