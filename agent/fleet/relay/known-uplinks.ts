import { minBy } from '../../protocol/support/numbers.js';

const MAX_UPLINKS = 4;

export interface KnownUplink {
  readonly id: number;
  hops: number;
  /** How many nodes report through it. */
  served: number;
  /** Since its last receipt. One whose connection has stalled goes on announcing itself. */
  failures: number;
  /** We have heard from it since it last failed. */
  isHeard: boolean;
}

/**
 * The nearest few uplinks. A slow radio passes on few announcements, so age proves nothing, and an
 * uplink is forgotten only when it withdraws or does not answer.
 */
export class KnownUplinks {
  private readonly uplinks = new Map<number, KnownUplink>();

  /** The best, if it is worth leaving `current` for. Floods take varying ways, so hops are rough. */
  betterThan(current: KnownUplink | undefined): KnownUplink | undefined {
    const best = minBy(this.uplinks.values(), rankOf);
    return !current || (best && 2 * rankOf(best) < current.hops) ? best : undefined;
  }

  hear(id: number, hops: number, served: number): void {
    const known = this.uplinks.get(id) ?? { id, failures: 0 };
    this.uplinks.set(id, Object.assign(known, { hops, served, isHeard: true }));
    if (this.uplinks.size <= MAX_UPLINKS) return;
    this.forget(minBy(this.uplinks.values(), (uplink) => -rankOf(uplink))?.id ?? id);
  }

  /** It gets a second chance, since one failed search may be bad luck. */
  fail(uplink: KnownUplink): void {
    if (!uplink.isHeard) this.forget(uplink.id);
    uplink.failures++;
    uplink.isHeard = false;
  }

  forget(id: number): void {
    this.uplinks.delete(id);
  }
}

function rankOf({ failures, hops }: KnownUplink): number {
  return 256 * failures + hops;
}
