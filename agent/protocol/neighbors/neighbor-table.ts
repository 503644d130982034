import { concat } from '../../../codecs/bytes.js';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message } from '../../../codecs/mesh/messages.js';
import type { Context } from '../support/context.js';
import type { LinkLayer } from '../link/link-layer.js';
import { allows, ANY_LINK } from '../link/link-policy.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import { payloadOf } from '../link/packet.js';
import type { RadioInterface } from '../link/radio-interface.js';
import { clamp, sumBy } from '../support/numbers.js';
import { Signal } from '../support/signal.js';
import { Neighbor } from './neighbor.js';
import type { FarLink, Pricing } from './neighbor.js';

/** A bundle saves turns on the air, but should still fit one frame of Wi-Fi or UDP. */
const BUNDLE_BYTES = 1200;
/** Each copy takes airtime from all, so they are few, and a small chance of a miss is accepted. */
const MAX_COPIES = 3;
const ACCEPTED_MISS_CHANCE = 0.01;
/** Where frames fade or collide, a few clean beacons do not prove a link better than this. */
const LEAST_FADING_LOSS = 0.03;
/** As a rough guess, a broadcast's ways to arrive grow with the square of the neighbours, in units of this many. */
const NEIGHBORS_PER_WAY = 3;
/** A node that misses more of a sender's beacons than this share allows may well have missed its broadcast. */
const SURELY_HEARD = 0.8;

/** Nobody acknowledges a broadcast, so on a lossy radio one that matters is said more than once. */
function copiesFor(iface: RadioInterface): number {
  const links = [...iface.links.values()].filter((link) => link.isUp);
  const shown = sumBy(links, ({ quality }) => quality.beacons.there) / (links.length || 1);
  const loss = Math.max(shown, iface.hiddenFadingDb > 0 ? LEAST_FADING_LOSS : 0);
  // In a crowd it comes by many ways anyway, and more copies would only add to the collisions.
  const ways = Math.max(1, links.length / NEIGHBORS_PER_WAY) ** 2;
  return clamp(Math.ceil(Math.log(ACCEPTED_MISS_CHANCE) / Math.log(loss) / ways), 1, MAX_COPIES);
}

function isReached({ upLinks }: Neighbor, filter: LinkFilter): boolean {
  return upLinks.some((link) => link.suits(filter));
}

/** Who is in reach, and the way to say something to one or all of them. */
export class NeighborTable {
  /** Those with a link that works both ways. */
  up: readonly Neighbor[] = [];
  /** Those of them that the best tier reaches. Clusters form among these, as a slow radio reaches too far. */
  near: readonly Neighbor[] = [];
  /** A link came up or went down, or a neighbour advertised something new. */
  readonly changed = new Signal();
  /** A beacon has come, with news or without. */
  readonly heard = new Signal();
  /** Some beacon has listed the heads of a hierarchy, which in a small mesh none ever does. */
  hasHeardOfHeads = false;
  /** A profile's own link costs, in place of the metric's. */
  pricing?: Pricing;
  /** Without beacons, these may reach nodes that we know nothing of. */
  private readonly bareInterfaces: readonly RadioInterface[];
  private readonly neighbors = new Map<number, Neighbor>();

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
  ) {
    this.bareInterfaces = links.interfaces.filter((iface) => iface.isBare);
  }

  get(id: number): Neighbor | undefined {
    return this.neighbors.get(id);
  }

  get all(): Neighbor[] {
    return [...this.neighbors.values()];
  }

  /** Nobody could hear a broadcast. */
  get isAlone(): boolean {
    return this.bareInterfaces.length === 0 && this.up.length === 0;
  }

  isInSight(node: number): boolean {
    return this.up.some(
      ({ id, reports }) => id === node || reports.some((far) => far.id === node && far.cost > 0),
    );
  }

  /** A broadcast could find a link that suits the filter. */
  reaches(filter: LinkFilter): boolean {
    const isOpen = (iface: RadioInterface): boolean =>
      allows(filter, iface.class, iface.publicName);
    return this.bareInterfaces.some(isOpen) || this.up.some((peer) => isReached(peer, filter));
  }

  /** The tiers of our radios and of the links within two hops, the best first. */
  get tiers(): number[] {
    const tiers = new Set(this.links.interfaces.map((iface) => iface.class.tier));
    for (const { upLinks, reports } of this.up)
      for (const link of [...upLinks, ...reports]) tiers.add(link.class.tier);
    return [...tiers].sort((a, b) => a - b);
  }

  /** True when some neighbour cannot have heard a broadcast by `sender`. */
  reachBeyond(sender: number): boolean {
    if (this.bareInterfaces.length > 0) return true;
    const theirs = this.get(sender)?.reports ?? [];
    const sure = theirs.filter(
      ({ cost, heard }) => cost > 0 && (heard === 0 || heard > SURELY_HEARD),
    );
    const tiers = new Map(sure.map((report) => [report.id, report.class.tier]));
    return this.up.some(({ id, tier }) => id !== sender && (tiers.get(id) ?? Infinity) > tier);
  }

  /** Sends signalling reliably, on the control radio where there is one. */
  send(to: number | undefined, message: Message): void {
    const link = to === undefined ? undefined : this.get(to)?.controlLink;
    if (link && (link.isUp || !link.isOnProbation)) link.send(message);
    else this.context.counters.drop('noLink', payloadOf(message));
  }

  /** Broadcasts signalling on each radio that some neighbour depends on. */
  broadcast(message: Message): void {
    for (const iface of this.controlRadios(ANY_LINK))
      iface.broadcast(encodeMessage(message), 'routing');
  }

  /** Broadcasts a search to the neighbours that have a link which suits it, more than once if need be. */
  flood(search: Message, filter: LinkFilter): void {
    const { clock, random } = this.context;
    const body = encodeMessage(search);
    for (const iface of this.controlRadios(filter)) {
      const send = (): void => iface.broadcast(body, 'routing');
      send();
      // Copies that came together would meet the same fade, or the same hidden sender.
      for (let copy = 1; copy < copiesFor(iface); copy++)
        clock.after((copy + random.fraction()) * iface.hopTimeMs, send);
    }
  }

  /** The radios for a broadcast packet. A neighbour that better links reach within two hops gets it that way. */
  dataRadios(filter: LinkFilter): Set<RadioInterface> {
    const radios = new Set(this.bareInterfaces.filter((iface) => allows(filter, iface.class)));
    for (const peer of this.up) {
      const link = peer.linksFor({ ...filter, maxTier: peer.tier })[0] ?? peer.linksFor(filter)[0];
      if (link && !this.hasBetterWay(link, filter)) radios.add(link.iface);
    }
    return radios;
  }

  /** Broadcasts signalling, several messages to a frame. */
  broadcastAll(messages: readonly Message[]): void {
    let parts: Uint8Array[] = [];
    const send = (): void =>
      this.controlRadios(ANY_LINK).forEach((iface) => iface.broadcast(concat(parts), 'routing'));
    for (const part of messages.map(encodeMessage)) {
      if (parts.length > 0 && sumBy([...parts, part], ({ length }) => length) > BUNDLE_BYTES) {
        send();
        parts = [];
      }
      parts.push(part);
    }
    if (parts.length > 0) send();
  }

  private controlRadios(filter: LinkFilter): Set<RadioInterface> {
    const reached = this.up.filter((peer) => isReached(peer, filter));
    const bare = this.bareInterfaces.filter(
      (iface) => iface.role === 'control' || allows(filter, iface.class),
    );
    return new Set([...reached.flatMap((peer) => peer.controlLink?.iface ?? []), ...bare]);
  }

  private hasBetterWay({ peer, class: { tier } }: Link, filter: LinkFilter): boolean {
    const better = { ...filter, maxTier: tier - 1 };
    const leadsThere = (far: FarLink): boolean =>
      far.id === peer && far.cost > 0 && allows(better, far.class);
    return this.near.some(
      (relay) => relay.tier < tier && isReached(relay, better) && relay.reports.some(leadsThere),
    );
  }

  /** Asking on its other radios meanwhile tells a dead node from a dead link without a second wait. */
  checkOthers(doubted: Link): void {
    for (const link of this.get(doubted.peer)?.upLinks ?? []) if (link !== doubted) link.check();
  }

  /** Takes note of a link that has appeared or changed its state. */
  track(link: Link): void {
    const neighbor = this.get(link.peer) ?? new Neighbor(this.context, link.peer, this.pricing);
    this.neighbors.set(link.peer, neighbor);
    const wasUp = neighbor.isUp;
    neighbor.track(link);
    if (neighbor.isUp !== wasUp)
      this.up = wasUp ? this.up.filter((other) => other !== neighbor) : [...this.up, neighbor];
    const bestTier = Math.min(...this.up.map(({ tier }) => tier));
    this.near = this.up.filter(({ tier }) => tier === bestTier);
    if (link.state === 'gone') {
      // Either it has left, or it has restarted and is staying.
      neighbor.leaving = false;
      if (neighbor.links.size === 0) this.neighbors.delete(link.peer);
    }
    if (link.state === 'down' && link.isOverdue)
      for (const other of neighbor.upLinks) if (other.isOverdue) other.fail();
    // Signalling must not wait on a dead radio while another reaches the same node, nor go stale.
    if (link.state === 'gone' || (!link.isUp && link.isOnProbation)) this.reclaim(link, neighbor);
    for (const own of neighbor.isUp ? neighbor.links : [])
      if (!own.isUp) this.reclaim(own, neighbor);
    this.changed.emit();
  }

  private reclaim(link: Link, neighbor: Neighbor): void {
    for (const message of link.sender.reclaimControl()) {
      // A request dies with the link that it set aside. Late, it would only get in its successor's way.
      const isMoot =
        message.type === 'pathRequest' && (!neighbor.isUp || link.iface.role !== 'control');
      if (isMoot) this.context.counters.drop('staleMessage');
      else this.send(link.peer, message);
    }
  }
}
