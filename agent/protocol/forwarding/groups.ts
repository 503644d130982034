import { MAX_PATH_NODES } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_32 } from '../../../codecs/sequence.js';
import type { Clusters } from '../clustering/clusters.js';
import type { Context } from '../context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { randomBelow } from '../support/numbers.js';
import { Recent } from '../support/recent.js';
import { Signal } from '../support/signal.js';
import { TokenBucket } from '../support/token-bucket.js';
import type { Datagram } from './datagram.js';

const SEEN_PACKETS = 16_384;
const SEEN_MS = 300_000;
const PACKETS_PER_SECOND = 200;
const BURST_PACKETS = 400;

/** Broadcast and multicast: flooded as best effort over the cluster backbone, once to each node. */
export class Groups {
  readonly delivered = new Signal<[Datagram]>();
  private readonly seen: Recent<number, true>;
  private readonly budget: TokenBucket;
  private seq: number;

  constructor(
    private readonly context: Context,
    links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly clusters: Clusters,
  ) {
    this.seen = new Recent(context.clock, SEEN_PACKETS, SEEN_MS);
    this.budget = new TokenBucket(context.clock, PACKETS_PER_SECOND, BURST_PACKETS);
    // A random start, or after a restart our packets would look like ones already seen.
    this.seq = randomBelow(context.random, MODULUS_32);
    links.on('group', (group, link) => this.receive(group, link.peer));
  }

  /** False if the packet was dropped. */
  send(port: number, payload: Uint8Array): boolean {
    const { counters, id: origin } = this.context;
    const reason = this.neighbors.isAlone ? 'noLink' : !this.budget.take() && 'overBudget';
    if (reason) {
      counters.drop(reason);
      return false;
    }
    const seq = this.seq++ % MODULUS_32;
    this.neighbors.broadcast({ type: 'group', origin, seq, hops: 1, port, payload }, 'data');
    return true;
  }

  private receive(group: MessageOf<'group'>, sender: number): void {
    const { origin, seq, hops, port, payload } = group;
    const key = origin * MODULUS_32 + seq;
    if (origin === this.context.id || this.seen.get(key)) {
      return this.context.counters.drop('floodCopy');
    }
    this.seen.set(key, true);
    const needed = this.clusters.role !== 'member' && this.neighbors.reachBeyond(sender);
    if (needed && hops < MAX_PATH_NODES) {
      this.neighbors.broadcast({ ...group, hops: hops + 1 }, 'data');
    }
    this.delivered.emit({ from: origin, port, payload, hops, broadcast: true });
  }
}
