import { minBy } from '../../protocol/support/numbers.js';

const MAX_UPLINKS = 4;
/** One failed search may be bad luck. */
const MAX_FAILURES = 2;

export interface KnownUplink {
  readonly id: number;
  hops: number;
  /** How many nodes report through it. */
  served: number;
  /** Since it was last heard. */
  failures: number;
}

/**
 * The nearest few uplinks. A slow radio passes on few announcements, so age proves nothing, and an
 * uplink is forgotten only when it withdraws or does not answer.
 */
export class KnownUplinks {
  private readonly uplinks = new Map<number, KnownUplink>();

  get best(): KnownUplink | undefined {
    return minBy(this.uplinks.values(), rankOf);
  }

  hear(id: number, hops: number, served: number): void {
    const known = this.uplinks.get(id) ?? { id };
    this.uplinks.set(id, Object.assign(known, { hops, served, failures: 0 }));
    if (this.uplinks.size <= MAX_UPLINKS) return;
    this.forget(minBy(this.uplinks.values(), (uplink) => -rankOf(uplink))?.id ?? id);
  }

  fail(uplink: KnownUplink): void {
    if (++uplink.failures >= MAX_FAILURES) this.forget(uplink.id);
  }

  forget(id: number): void {
    this.uplinks.delete(id);
  }
}

function rankOf({ failures, hops }: KnownUplink): number {
  return 256 * failures + hops;
}
