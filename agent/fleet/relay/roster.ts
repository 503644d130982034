import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { Signal } from '../../protocol/support/signal.js';
import type { Claim, Publisher } from '../publisher.js';

const MAX_ENTRIES = 8192;
/** On top of its timeout, a node whose uplink has gone gets this long to find another. */
const GRACE_MS = 20_000;
/** Uplinks wait for different times, so that one speaks and the rest hear it. */
const GRACE_SPREAD_MS = 5000;
/** A claim is repeated when its timeout is off by this factor. */
const TIMEOUT_TOLERANCE = 1.2;

interface Entry {
  claim: Claim;
  /** It reports to us, as far as we know, and we have said so on this connection. */
  isOurs: boolean;
  readonly silence: Alarm;
}

/**
 * Decides when other nodes are online. Uplinks may be out of each other's reach, so they settle it
 * through the broker: whoever last claimed a node answers for it, undoes an `offline` from anyone
 * else, and is stood in for if it goes itself.
 */
export class Roster {
  /** A node no longer reports to us. */
  readonly lost = new Signal<[node: number]>();
  private readonly entries = new Map<number, Entry>();
  private readonly offline = new Set<number>();
  /** Those that some claim has named. */
  private readonly uplinks = new Set<number>();
  private readonly stops: (() => void)[];

  constructor(
    private readonly node: Pick<MeshNode, 'id' | 'clock' | 'random'>,
    private readonly publisher: Publisher,
  ) {
    publisher.follow(node.id);
    this.stops = [
      publisher.changed.on(() => this.onConnection()),
      publisher.claimed.on((id, claim) => this.onClaim(id, claim)),
      publisher.marked.on((id, isOnline) => this.onMark(id, isOnline)),
    ];
  }

  /** The living nodes that we answer for, with those that have yet to come back after an outage. */
  get served(): number {
    let served = 0;
    for (const [id, { claim }] of this.entries)
      if (claim.via === this.node.id && !this.offline.has(id)) served++;
    return served;
  }

  /** A report has come. False if there is no room for its sender. */
  hear(id: number, timeoutMs: number): boolean {
    const claim = { via: this.node.id, timeoutMs };
    const entry = this.entries.get(id) ?? this.add(id, claim);
    if (!entry) return false;
    const drift = Math.abs(Math.log(timeoutMs / entry.claim.timeoutMs));
    if (!entry.isOurs || drift > Math.log(TIMEOUT_TOLERANCE)) {
      entry.claim = claim;
      this.publisher.claim(id, claim);
    }
    if (!entry.isOurs) this.publisher.availability(id, true);
    entry.isOurs = true;
    entry.silence.set(timeoutMs);
    this.offline.delete(id);
    return true;
  }

  markOffline(id: number): void {
    this.release(id);
    this.offline.add(id);
    this.publisher.availability(id, false);
  }

  stop(): void {
    for (const stop of this.stops) stop();
    for (const id of this.entries.keys()) this.release(id);
  }

  private onConnection(): void {
    for (const id of this.entries.keys()) {
      this.release(id);
      // The living may have moved meanwhile. The dead are told again, in case the broker forgot.
      if (!this.offline.has(id)) this.publisher.forget(id);
      this.review(id);
    }
  }

  private onClaim(id: number, claim: Claim | undefined): void {
    if (id === this.node.id) return claim && this.assertOwnConnection();
    if (claim?.via === this.node.id && this.entries.get(id)?.isOurs) return;
    this.release(id);
    if (claim?.via !== this.node.id) this.publisher.forget(id);
    if (claim) {
      const entry = this.entries.get(id) ?? this.add(id, claim);
      if (entry) entry.claim = claim;
      this.uplinks.add(claim.via);
      this.publisher.follow(claim.via);
    } else {
      this.entries.delete(id);
    }
    this.reviewAround(id);
  }

  private onMark(id: number, isOnline: boolean): void {
    if (id === this.node.id) return isOnline ? undefined : this.assertOwnConnection();
    // Its own last will, or an uplink that it has left.
    if (this.entries.get(id)?.isOurs)
      return isOnline ? undefined : this.publisher.availability(id, true);
    if (isOnline) this.offline.delete(id);
    else this.offline.add(id);
    this.reviewAround(id);
  }

  private assertOwnConnection(): void {
    this.publisher.claim(this.node.id, undefined);
    this.publisher.availability(this.node.id, true);
  }

  private reviewAround(id: number): void {
    for (const other of this.uplinks.has(id) ? this.entries.keys() : [id]) this.review(other);
  }

  /** Times a node that is marked online with nobody to watch it. */
  private review(id: number): void {
    const entry = this.entries.get(id);
    if (!entry || entry.isOurs) return;
    const { claim, silence } = entry;
    if (!this.publisher.isConnected || this.offline.has(id) || !this.isAbsent(claim.via))
      silence.clear();
    else if (!silence.isSet)
      silence.set(claim.timeoutMs + GRACE_MS + GRACE_SPREAD_MS * this.node.random.fraction());
  }

  /** A claim of ours may be from an earlier connection. An uplink that is claimed has lost its own. */
  private isAbsent(uplink: number): boolean {
    return uplink === this.node.id || this.offline.has(uplink) || this.entries.has(uplink);
  }

  private add(id: number, claim: Claim): Entry | undefined {
    if (this.entries.size >= MAX_ENTRIES) {
      const dead = [...this.offline].find((other) => this.entries.has(other));
      if (dead === undefined) return undefined;
      this.entries.delete(dead);
    }
    const silence = new Alarm(this.node.clock, () => this.markOffline(id));
    const entry = { claim, isOurs: false, silence };
    this.entries.set(id, entry);
    this.publisher.follow(id);
    return entry;
  }

  private release(id: number): void {
    const entry = this.entries.get(id);
    entry?.silence.clear();
    if (!entry?.isOurs) return;
    entry.isOurs = false;
    this.lost.emit(id);
  }
}
