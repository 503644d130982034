import type { Clock } from '../../hal/clock.js';
import type { ChannelModel } from '../channel-model.js';

/** A station cannot notice a frame that began less than this long before its own. */
const BLIND_MS = 0.002;

/** 802.11's backoff: it counts slots down while the channel has been idle for a DIFS. */
export class Backoff {
  private slots?: number;
  private idleFromMs = 0;
  private readonly difsMs: number;

  constructor(
    private readonly clock: Clock,
    private readonly model: ChannelModel,
    private readonly expired: () => void,
  ) {
    this.difsMs = model.sifsMs + 2 * model.slotMs;
  }

  start(slots: number): void {
    this.slots = slots;
    this.idleFromMs = Math.max(this.idleFromMs, this.clock.nowMs());
    this.wait();
  }

  /** The channel is busy from now until then. This sets no timer, as most who hear it are idle. */
  defer(untilMs: number, nowMs: number): void {
    if (this.slots !== undefined) {
      if (this.dueMs(this.slots) - nowMs < BLIND_MS) return this.deferAfterExpiry(untilMs);
      const countedMs = nowMs - this.idleFromMs - this.difsMs;
      if (countedMs > 0) this.slots -= Math.floor((countedMs + BLIND_MS) / this.model.slotMs);
    }
    this.idleFromMs = Math.max(this.idleFromMs, untilMs);
  }

  private dueMs(slots: number): number {
    return this.idleFromMs + this.difsMs + slots * this.model.slotMs;
  }

  /** Two stations have picked the same slot, and both will send. */
  private deferAfterExpiry(untilMs: number): void {
    this.clock.after(2 * BLIND_MS, () => this.defer(untilMs, this.clock.nowMs()));
  }

  private wait(): void {
    const dueMs = this.dueMs(this.slots ?? 0);
    this.clock.after(dueMs - this.clock.nowMs(), () => {
      if (this.dueMs(this.slots ?? 0) - dueMs > BLIND_MS) return this.wait();
      this.slots = undefined;
      this.expired();
    });
  }
}
