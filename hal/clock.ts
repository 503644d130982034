export interface Timer {
  /** Does nothing once the timer has fired. */
  cancel(): void;
}

/** Monotonic time. Its zero means nothing, and setting the wall clock does not move it. */
export interface Clock {
  nowMs(): number;
  /** Calls back once, never from inside this call. A busy process may be late. */
  after(delayMs: number, callback: () => void): Timer;
  /**
   * Calls back once the input in hand has been dealt with, before any more is waited for. Only a clock
   * under which input comes in bursts has this.
   */
  readonly afterBurst?: (callback: () => void) => void;
  /** The same, but only after all that `afterBurst` has been given, so that no output waits for this work. */
  readonly afterOutput?: (callback: () => void) => void;
}
