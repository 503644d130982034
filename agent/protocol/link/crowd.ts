import { MAX_NEIGHBORS } from '../../../codecs/mesh/fields.js';
import type { Clock } from '../../../hal/clock.js';
import { OUTBOX } from '../security/tunables.js';
import { Recent } from '../support/recent.js';
import type { RadioTiming } from './radio-timing.js';

/** Below this airtime for a hello, even the largest crowd shakes hands in pairs soon enough. */
const SLOW_HELLO_MS = 20;
/** Up to this many nodes on a slow channel greet each other at once. */
const FEW = 3;
/** Up to this many still all link in the end, which gives their flows ways round a failure. */
const FULLY_LINKED = 8;
/** A node counts as present for this many hello times after its last frame, which outlasts a crowd's beacons. */
const PRESENT_HELLO_TIMES = 10_000;
/** The most of the channel that a whole crowd spends on links that no flow has asked for. */
const SPARE_LINKS_SHARE = 0.2;
/** A handshake takes three hellos. */
const HANDSHAKE_HELLOS = 3;

/**
 * Those who share a slow channel, with a link or without. The handshakes of all pairs would jam it
 * for good, so in a crowd a link forms only where it is needed. The ids are not authenticated, and
 * so decide only the pace and whom to greet.
 */
export class Crowd {
  private readonly present: Recent<number, true>;
  private readonly called: Recent<number, true>;
  private nextSpareAtMs = -Infinity;
  private count = 0;

  constructor(
    private readonly clock: Clock,
    private readonly radio: RadioTiming,
    /** Whether links that stand lead to the node within two hops. */
    private readonly isInSight: (peer: number) => boolean,
  ) {
    this.present = new Recent(clock, MAX_NEIGHBORS, PRESENT_HELLO_TIMES * this.helloMs);
    this.called = new Recent(clock, MAX_NEIGHBORS, PRESENT_HELLO_TIMES * this.helloMs);
  }

  /** How many others are on the channel. It is 0 unless the radio is shared and slow. */
  get size(): number {
    return this.count;
  }

  get isDense(): boolean {
    return this.count > FEW;
  }

  /** How long an answer may wait for its turn, if its sender has a quarter of the crowd to answer first. */
  get waitMs(): number {
    return this.isDense ? (this.count * this.helloMs) / 4 : 0;
  }

  has(peer: number): boolean {
    return !!this.present.get(peer);
  }

  note(peer: number): void {
    if (!this.radio.traits.shared || this.helloMs < SLOW_HELLO_MS) return;
    this.present.set(peer, true);
    this.count = this.present.keys().length;
  }

  /** A flow wants this node. */
  call(peer: number): void {
    this.called.set(peer, true);
  }

  /**
   * Whether to greet a stranger that has just been heard. A node links with those that it cannot
   * reach otherwise, one at a time, and sooner with a lower id. A crowd so gathers round one hub,
   * which then puts everybody in sight.
   */
  welcomes(peer: number): boolean {
    if (!this.isDense || this.called.get(peer)) return true;
    const nowMs = this.clock.nowMs();
    const gapMs = (this.count * HANDSHAKE_HELLOS * this.helloMs) / SPARE_LINKS_SHARE;
    const isLowest = this.present.keys().every((other) => other >= peer);
    const isDue = nowMs >= this.nextSpareAtMs - (isLowest ? 0.9 * gapMs : 0);
    if (!isDue || (!isLowest && this.count > FULLY_LINKED && this.isInSight(peer))) return false;
    this.nextSpareAtMs = nowMs + gapMs;
    return true;
  }

  private get helloMs(): number {
    return this.radio.unicastMs(OUTBOX.helloBytes);
  }
}
