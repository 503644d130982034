import type { Clock, Timer } from '../../hal/clock.js';

const POLL_EVERY_MS = 250;

export interface FlowControlled {
  /** How long the device takes to send a full queue. */
  readonly drainMs: number;
  poll(): void;
  /** The frame that fills the device's queue is cut off there. */
  overflowed(): void;
  resume(): void;
}

/** An RNode drops in silence when it is full, and tells of its room only when asked. */
export class FlowControl {
  private state: 'open' | 'asked' | 'full' | 'draining' = 'open';
  private timer?: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly device: FlowControlled,
  ) {}

  get isOpen(): boolean {
    return this.state === 'open';
  }

  /** It may then send its whole queue in one go, and answer nothing meanwhile. */
  get isBackedUp(): boolean {
    return this.state === 'full' || this.state === 'draining';
  }

  /** A frame has been written, with a poll behind it. */
  sent(): void {
    this.keepPolling('asked');
  }

  answered(hasRoom: boolean): void {
    if (!hasRoom) {
      if (!this.isBackedUp) this.device.overflowed();
      this.keepPolling('full');
    } else if (this.state === 'asked') {
      this.open();
    } else if (this.state === 'full') {
      // Room may mean a single byte, so going on at once would overflow it with every frame.
      this.enter('draining', this.device.drainMs, () => this.open());
    }
  }

  reset(): void {
    this.timer?.cancel();
    this.state = 'open';
  }

  private open(): void {
    this.reset();
    this.device.resume();
  }

  private keepPolling(state: 'asked' | 'full'): void {
    this.enter(state, POLL_EVERY_MS, () => {
      this.keepPolling(state);
      this.device.poll();
    });
  }

  private enter(state: FlowControl['state'], delayMs: number, action: () => void): void {
    this.state = state;
    this.timer?.cancel();
    this.timer = this.clock.after(delayMs, action);
  }
}
