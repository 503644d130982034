import { encodeCommand, signalToDbm } from '../../codecs/xbee-messages.js';
import type { Reply } from '../../codecs/xbee-messages.js';
import type { Clock, Timer } from '../../hal/clock.js';

/** A trend needs no more readings than this, and each takes time on the line. */
const LEAST_GAP_MS = 50;

type HandOver = (rssiDbm?: number) => void;

/**
 * Finds a frame's signal where the module does not give it. DB is that of the last packet from anyone,
 * so the frame waits for the answer, and goes on without if anything else is heard of first.
 */
export class SignalMeter {
  private held?: { readonly handOver: HandOver; readonly timer: Timer };
  private askedAtMs = -Infinity;
  private id = 0;

  constructor(
    private readonly clock: Clock,
    private readonly ask: (command: Uint8Array) => void,
    private readonly answerMs: number,
  ) {}

  /** For the frame that has just arrived, after `release`. */
  measure(handOver: HandOver): void {
    const { clock } = this;
    if (clock.nowMs() - this.askedAtMs < LEAST_GAP_MS) return handOver();
    this.askedAtMs = clock.nowMs();
    this.id = (this.id % 0xff) + 1;
    this.held = { handOver, timer: clock.after(this.answerMs, () => this.release()) };
    this.ask(encodeCommand(this.id, 'DB'));
  }

  take({ id, value }: Reply): void {
    if (id === this.id) this.release(signalToDbm(value));
  }

  release(rssiDbm?: number): void {
    const { held } = this;
    this.held = undefined;
    held?.timer.cancel();
    held?.handOver(rssiDbm);
  }
}
