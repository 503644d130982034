export const INITIAL_WINDOW = 10;

/** What one acknowledgement showed. Counts are in segments. */
export interface AckSample {
  readonly nowMs: number;
  readonly acked: number;
  readonly inFlight: number;
  /** Unknown if only resent segments were acknowledged. */
  readonly rttMs?: number;
  readonly deliveredPerMs: number;
  /** It is the first for a segment that was sent after the last round trip began. */
  readonly startsRound: boolean;
  readonly isRecovering: boolean;
}

export interface CongestionControl {
  /** How many segments may be in flight. */
  readonly window: number;
  /** Infinite where segments are not paced. */
  readonly pacePerMs: number;
  acked(sample: AckSample): void;
  /** A loss or a mark. It is told once for each window. */
  congested(inFlight: number): void;
  timedOut(): void;
  /** What was taken for a loss was only late. */
  undo(): void;
}
