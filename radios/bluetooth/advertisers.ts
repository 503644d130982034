// The two ways to put each advertisement on the air a known number of times.
import {
  ADVERTISING_DELAY_MS,
  ADVERTISING_INTERVAL_MS,
  EXTENDED,
  LEGACY,
} from '../../codecs/hci/commands.js';
import type { Clock, Timer } from '../../hal/clock.js';
import type { CommandQueue } from './command-queue.js';

const LONGEST_GAP_MS = ADVERTISING_INTERVAL_MS + ADVERTISING_DELAY_MS;
const MEAN_DELAY_MS = ADVERTISING_DELAY_MS / 2;
/** An advertising event that carries the longest frame: three pointers, and the data. */
const EXTENDED_EVENT_MS = 3;

export interface Advertiser {
  /** The mean time from one advertisement to the next, but for the commands. */
  readonly turnMs: number;
  /** How many commands each one takes when they follow each other. */
  readonly commandCount: number;
  /** Calls back when all copies have gone. */
  send(data: Uint8Array, done: () => void): void;
  /** Nothing follows the last advertisement for now. */
  rest?(): void;
  /** The controller says that it has sent all copies. */
  ended?(): void;
  /** The controller is gone, and `done` is not to be called. */
  abandon(): void;
}

/**
 * A legacy controller repeats its data until told otherwise, and never says when. So each
 * advertisement stays for as long as its copies can take, and the next replaces it without a stop.
 */
export class LegacyAdvertiser implements Advertiser {
  readonly turnMs: number;
  readonly commandCount = 1;
  private isOn = false;
  private timer?: Timer;

  constructor(
    private readonly commands: CommandQueue,
    private readonly clock: Clock,
    copies: number,
  ) {
    this.turnMs = copies * LONGEST_GAP_MS;
  }

  send(data: Uint8Array, done: () => void): void {
    const steps = this.isOn ? [LEGACY.data(data)] : [LEGACY.data(data), LEGACY.start];
    this.isOn = true;
    this.commands.runAll(steps, () => (this.timer = this.clock.after(this.turnMs, done)));
  }

  rest(): void {
    this.isOn = false;
    this.commands.run(LEGACY.stop);
  }

  abandon(): void {
    this.timer?.cancel();
  }
}

/** An extended controller counts the copies itself, and says when it has finished. */
export class ExtendedAdvertiser implements Advertiser {
  readonly turnMs: number;
  readonly commandCount = 2;
  private onAir?: { readonly timer: Timer; readonly done: () => void };

  constructor(
    private readonly commands: CommandQueue,
    private readonly clock: Clock,
    private readonly copies: number,
  ) {
    this.turnMs =
      copies * MEAN_DELAY_MS + (copies - 1) * ADVERTISING_INTERVAL_MS + EXTENDED_EVENT_MS;
  }

  send(data: Uint8Array, done: () => void): void {
    const { commands, clock, copies } = this;
    commands.runAll([EXTENDED.data(data), EXTENDED.start(copies)], () => {
      // Some firmware now and then forgets to say so.
      const timer = clock.after((copies + 1) * LONGEST_GAP_MS, () => {
        this.onAir = undefined;
        commands.run(EXTENDED.stop, done);
      });
      this.onAir = { timer, done };
    });
  }

  ended(): void {
    const { onAir } = this;
    this.abandon();
    onAir?.done();
  }

  abandon(): void {
    this.onAir?.timer.cancel();
    this.onAir = undefined;
  }
}
