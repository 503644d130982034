import { contains, unpackPrefix } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { formatPrefix } from '../../../radios/ip-text.js';
import type { MeshEvent } from '../../protocol/support/events.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { Datagram } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { Signal } from '../../protocol/support/signal.js';
import { Announcements } from './announcements.js';

const LONGEST_LIFETIME_MS = 3_600_000;
const QUERY_AFTER_MS = 1000;
const MAX_GATEWAYS = 1024;

interface Gateway {
  readonly id: number;
  /** As first heard, because floods take varying ways. */
  readonly hops: number;
  readonly expiry: Alarm;
  prefixes: readonly Prefix[];
  reachable: boolean;
}

export interface GatewayRoute {
  readonly prefix: Prefix;
  readonly node: number;
  /** A packet has taken it, so a NAT there may hold sessions that a move would break. */
  isUsed: boolean;
}

/** Announces the prefixes behind this node, learns those behind the others, and chooses among them. */
export class Gateways {
  readonly changed = new Signal();
  readonly announcements: Announcements;
  /** The gateway for each prefix, longest prefix first. This node's own are among them. */
  private table: readonly GatewayRoute[] = [];
  private readonly gateways = new Map<number, Gateway>();
  private hasJoined: boolean;
  private own: readonly Prefix[] = [];
  private accept = false;

  constructor(private readonly node: MeshNode) {
    this.announcements = new Announcements(node);
    // A link may have come up while the interface was being made.
    this.hasJoined = node.status().neighbors.some(({ up }) => up);
    if (this.hasJoined) this.announcements.join();
    node.listen(PORTS.prefixes, (datagram) => this.receive(datagram));
    node.onEvent((event) => this.onEvent(event));
  }

  /** Those that lead to other nodes. */
  get routes(): GatewayRoute[] {
    return this.table.filter(({ node }) => node !== this.node.id);
  }

  /** Takes the prefixes that this node can reach now, and whether to learn those behind the others. */
  configure(own: readonly Prefix[], accept: boolean): void {
    if (this.hasJoined && accept && !this.accept) this.ask();
    [this.own, this.accept] = [own, accept];
    this.announcements.set(own);
    if (!accept) {
      for (const { expiry } of this.gateways.values()) expiry.clear();
      this.gateways.clear();
    }
    this.rebuild();
  }

  /** The node to send a packet to. It is this one for an address that lies behind it. */
  nodeFor(address: Uint8Array): number | undefined {
    const route = this.table.find(({ prefix }) => contains(prefix, address));
    if (route) route.isUsed = true;
    return route?.node;
  }

  isBehindUs(address: Uint8Array): boolean {
    return this.own.some((prefix) => contains(prefix, address));
  }

  private onEvent(event: MeshEvent): void {
    if (event.type === 'linkUp' && !this.hasJoined) this.join();
    if (event.type !== 'noPath' && event.type !== 'granted') return;
    const gateway = this.gateways.get(event.destination);
    if (!gateway) return;
    gateway.reachable = event.type === 'granted';
    this.rebuild();
  }

  private join(): void {
    this.hasJoined = true;
    this.announcements.join();
    if (this.accept) this.node.clock.after(QUERY_AFTER_MS, () => this.ask());
  }

  private ask(): void {
    this.node.broadcast(PORTS.prefixes, encodeMessage({ type: 'prefixQuery' }));
  }

  private receive({ from, hops, payload }: Datagram): void {
    for (const message of decodeMessages(payload)) {
      if (message.type === 'prefixes') this.learn(from, hops, message);
      else if (message.type === 'prefixQuery') this.announcements.answer();
      else this.node.drop('unknownMessage');
    }
  }

  private learn(id: number, hops: number, { prefixes, lifetimeMs }: MessageOf<'prefixes'>): void {
    if (!this.accept) return;
    let gateway = this.gateways.get(id);
    if (!gateway && this.gateways.size >= MAX_GATEWAYS) return void this.node.drop('tableFull');
    if (!gateway) {
      const expiry = new Alarm(this.node.clock, () => {
        this.gateways.delete(id);
        this.rebuild();
      });
      gateway = { id, hops, expiry, prefixes: [], reachable: true };
      this.gateways.set(id, gateway);
    }
    gateway.prefixes = prefixes.flatMap((packed) => unpackPrefix(packed) ?? []);
    gateway.reachable = true;
    gateway.expiry.set(Math.min(LONGEST_LIFETIME_MS, lifetimeMs));
    this.rebuild();
  }

  /** Each prefix goes to this node, or else to a gateway that can be reached: the one in use, or the nearest. */
  private rebuild(): void {
    const inUse = new Map(
      this.table
        .filter(({ isUsed }) => isUsed)
        .map(({ prefix, node }) => [formatPrefix(prefix), node]),
    );
    const offers = [...this.gateways.values()].flatMap(({ id, hops, reachable, prefixes }) =>
      prefixes.map((prefix) => {
        const isUsed = inUse.get(formatPrefix(prefix)) === id;
        return { prefix, node: id, isUsed, hops, reachable };
      }),
    );
    offers.sort(
      (a, b) =>
        Number(b.reachable) - Number(a.reachable) ||
        Number(b.isUsed) - Number(a.isUsed) ||
        a.hops - b.hops ||
        a.node - b.node,
    );
    const own = this.own.map((prefix) => ({ prefix, node: this.node.id, isUsed: false }));
    const chosen = new Map<string, GatewayRoute>();
    for (const { prefix, node, isUsed } of [...own, ...offers])
      if (!chosen.has(formatPrefix(prefix)))
        chosen.set(formatPrefix(prefix), { prefix, node, isUsed });
    this.table = [...chosen.values()].sort((a, b) => b.prefix.bits - a.prefix.bits);
    this.changed.emit();
  }
}
