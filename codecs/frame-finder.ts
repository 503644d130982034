import { view } from './bytes.js';

/** `taken` if `accept` or `lift` has removed a frame. */
export type Verdict = 'taken' | 'unfinished' | 'noise';

/**
 * Finds frames in a stream where the start byte may also be data. After a bad frame it looks for the
 * next inside that too.
 */
export abstract class FrameFinder {
  private rest: Buffer = Buffer.alloc(0);
  /** How much of `rest` was already there at the last `expire`. */
  private oldBytes = 0;
  private isInNoise = false;

  /** `noise` is called once for each run of bytes that were no frame. */
  constructor(private readonly noise: () => void) {}

  push(bytes: Uint8Array): void {
    this.rest = Buffer.concat([this.rest, view(bytes)]);
    this.scan(false);
  }

  /**
   * Gives up a frame that has been unfinished since the last call. Its end was lost, and on a quiet
   * link the frames behind it would wait long for enough bytes to prove that.
   */
  expire(): void {
    this.scan(true);
    this.oldBytes = this.rest.length;
  }

  /** Judges the start of what is unread. */
  protected abstract read(rest: Buffer): Verdict;

  /** Removes a whole frame from the start. */
  protected accept(length: number): void {
    this.advance(length);
    this.isInNoise = false;
  }

  /** Removes a frame that has landed inside another. */
  protected lift(at: number, length: number): void {
    this.rest = Buffer.concat([this.rest.subarray(0, at), this.rest.subarray(at + length)]);
    this.oldBytes = Math.min(this.oldBytes, at);
  }

  private scan(isImpatient: boolean): void {
    while (this.rest.length > 0) {
      const verdict = this.read(this.rest);
      if (verdict === 'unfinished' && !(isImpatient && this.oldBytes > 0)) return;
      if (verdict !== 'taken') this.skip();
    }
  }

  private skip(): void {
    this.advance(1);
    if (!this.isInNoise) this.noise();
    this.isInNoise = true;
  }

  private advance(bytes: number): void {
    this.rest = this.rest.subarray(bytes);
    this.oldBytes = Math.max(0, this.oldBytes - bytes);
  }
}
