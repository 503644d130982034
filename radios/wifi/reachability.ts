import type { Clock } from '../../hal/clock.js';
import type { RadioAddress } from '../../hal/radio.js';

/** This outlasts a fade or a short absence, after which the link must work again at once. */
const CONFIRM_FOR_MS = 60_000;
/** When more senders than this are heard, the one that was first heard makes room. */
export const MAX_HEARD = 512;

/**
 * Knows which neighbours the driver vouches for to the kernel (RFC 4861, section 7.3.1).
 *
 * Left alone, the kernel probes each neighbour about twice a minute, and forgets its hardware
 * address when a fade takes three probes. It then holds all unicasts until a multicast solicitation
 * gets through, and it sends only one of those a second, which the MAC does not retry.
 *
 * Vouching for a dead neighbour does no harm, since the protocol has its own failure detector. A
 * neighbour that returns with other hardware solicits our address, which corrects the kernel's entry.
 */
export class Reachability {
  private readonly heardAtMs = new Map<RadioAddress, number>();

  constructor(private readonly clock: Pick<Clock, 'nowMs'>) {}

  heard(address: RadioAddress): void {
    const { heardAtMs } = this;
    heardAtMs.set(address, this.clock.nowMs());
    if (heardAtMs.size <= MAX_HEARD) return;
    const [first = address] = heardAtMs.keys();
    heardAtMs.delete(first);
  }

  get neighbors(): RadioAddress[] {
    return [...this.heardAtMs.keys()].filter((address) => this.isConfirmed(address));
  }

  isConfirmed(address: RadioAddress): boolean {
    return this.clock.nowMs() - (this.heardAtMs.get(address) ?? -Infinity) < CONFIRM_FOR_MS;
  }
}
