import { isDeepStrictEqual } from 'node:util';
import { packPrefix } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { Recent } from '../../protocol/support/recent.js';

const FIRST_INTERVAL_MS = 500;
const LAST_INTERVAL_MS = 30_000;
/** Announcements are not acknowledged, so several may be lost before a route goes. */
const LIFETIME_MS = 6 * LAST_INTERVAL_MS;
const ANSWER_SPREAD_MS = 1000;
/** A node that still sends us what we have withdrawn is told so this often. The table has room for any mesh's clients. */
const CORRECTION = { everyMs: 1000, nodes: 1024 };

/** Tells the mesh which prefixes are behind this node: quickly after a change, and then ever more seldom. */
export class Announcements {
  private prefixes: readonly Prefix[] = [];
  private readonly alarm: Alarm;
  private readonly corrected: Recent<number, true>;
  private intervalMs = FIRST_INTERVAL_MS;
  private hasJoined = false;
  private isAnswering = false;

  constructor(private readonly node: MeshNode) {
    this.alarm = new Alarm(node.clock, () => this.announce());
    this.corrected = new Recent(node.clock, CORRECTION.nodes, CORRECTION.everyMs);
  }

  set(prefixes: readonly Prefix[]): void {
    if (isDeepStrictEqual(prefixes, this.prefixes)) return;
    [this.prefixes, this.intervalMs] = [prefixes, FIRST_INTERVAL_MS];
    if (this.hasJoined) this.announce();
  }

  /** The node has its first link. */
  join(): void {
    this.hasJoined = true;
    if (this.prefixes.length > 0) this.alarm.within(FIRST_INTERVAL_MS);
  }

  /** One announcement answers all who ask meanwhile. A draw for each would bunch the answers up. */
  answer(): void {
    if (this.isAnswering || this.prefixes.length === 0) return;
    this.isAnswering = true;
    this.alarm.within((ANSWER_SPREAD_MS * (1 + this.node.random.fraction())) / 2);
  }

  /** Tells one node that has missed a withdrawal. Unlike a broadcast, this is acknowledged at each hop. */
  correct(client: number): void {
    if (this.corrected.get(client) || client === this.node.id) return;
    this.corrected.set(client, true);
    this.node.send(client, PORTS.prefixes, this.message, { priority: 'high' });
  }

  private get message(): Uint8Array {
    const prefixes = this.prefixes.map(packPrefix);
    return encodeMessage({ type: 'prefixes', lifetimeMs: LIFETIME_MS, prefixes });
  }

  private announce(): void {
    this.isAnswering = false;
    this.node.broadcast(PORTS.prefixes, this.message);
    this.intervalMs = Math.min(LAST_INTERVAL_MS, 2 * this.intervalMs);
    // A withdrawal is repeated only until it has surely been heard.
    if (this.prefixes.length > 0 || this.intervalMs < LAST_INTERVAL_MS)
      this.alarm.set(this.intervalMs);
  }
}
