import { copyOf } from '../../codecs/slabs.js';
import type { Clock } from '../../hal/clock.js';
import type { RadioAddress } from '../../hal/radio.js';

/** The protocol has long since settled a frame of this age by its own means. */
export const REPORT_WAIT_MS = 2000;
/** This is more than an adapter and the kernel hold at once, unless the link is badly overloaded. */
export const MAX_AWAITED = 1024;

interface AwaitedFrame {
  readonly frame: Uint8Array;
  readonly to: RadioAddress;
  readonly sentAtMs: number;
  readonly report: (delivered: boolean) => void;
}

/**
 * Matches the kernel's delivery reports with the frames that await them. A report names its frame
 * only by returning the bytes. Many frames never get one, and those are forgotten without a call,
 * since a frame that our own queue dropped says nothing about the neighbour.
 */
export class DeliveryReports {
  readonly counts = { reportedDelivered: 0, reportedLost: 0, unreported: 0, unmatchedReports: 0 };
  /** The oldest comes first, and is nearly always the next to be reported. */
  private readonly awaited: AwaitedFrame[] = [];
  private isAsking = false;
  private wasUsed = false;

  constructor(
    private readonly clock: Pick<Clock, 'nowMs'>,
    /** Turns the kernel's reports on or off. */
    private readonly askForReports: (isWanted: boolean) => void,
  ) {}

  /** Call this before the frame is sent. */
  expect(frame: Uint8Array, to: RadioAddress, report: (delivered: boolean) => void): void {
    this.wasUsed = true;
    this.setAsking(true);
    this.awaited.push({ frame: copyOf(frame), to, sentAtMs: this.clock.nowMs(), report });
    this.expire();
  }

  take(reported: Buffer, to: RadioAddress, isDelivered: boolean): void {
    this.expire();
    // The last byte tells nearly all sealed frames apart, and is much cheaper to compare.
    const last = reported.length - 1;
    const at = this.awaited.findIndex(
      (one) => one.frame[last] === reported[last] && one.to === to && reported.equals(one.frame),
    );
    if (at < 0) return void this.counts.unmatchedReports++;
    this.counts[isDelivered ? 'reportedDelivered' : 'reportedLost']++;
    this.awaited.splice(at, 1)[0]?.report(isDelivered);
  }

  /** Call this every few seconds. Each report costs a copy and a read, so unused ones are turned off. */
  sweep(): void {
    this.expire();
    if (!this.wasUsed && this.awaited.length === 0) this.setAsking(false);
    this.wasUsed = false;
  }

  private setAsking(isWanted: boolean): void {
    if (isWanted !== this.isAsking) this.askForReports(isWanted);
    this.isAsking = isWanted;
  }

  private expire(): void {
    const { awaited } = this;
    const oldestMs = this.clock.nowMs() - REPORT_WAIT_MS;
    while (awaited.length > MAX_AWAITED || (awaited[0]?.sentAtMs ?? Infinity) <= oldestMs) {
      awaited.shift();
      this.counts.unreported++;
    }
  }
}
