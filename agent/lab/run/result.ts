/** What one run of a scenario measured. firmware-docs/reference/scenarios.md defines each figure. */
export interface RunResult {
  readonly scenario: string;
  readonly profile: string;
  readonly seed: number;
  readonly nodes: number;
  readonly durationS: number;
  /** `sent` is `delivered`, plus `inFlight`, plus all of `drops`. */
  readonly sent: number;
  readonly delivered: number;
  readonly inFlight: number;
  readonly drops: Readonly<Record<string, number>>;
  /** Packets that reached their application more than once. */
  readonly duplicated: number;
  /** These are null when there is nothing to average. */
  readonly deliveryRatio: number | null;
  /** The same for reserved flows alone, counting a packet later than its flow's bound as lost. */
  readonly reservedRatio: number | null;
  readonly meanDelayMs: number | null;
  readonly medianDelayMs: number | null;
  readonly p99DelayMs: number | null;
  readonly meanHops: number | null;
  readonly goodputKbps: number;
  readonly routeChanges: number;
  readonly searchTx: number;
  readonly dataTx: number;
  readonly dataBytes: number;
  readonly routingTx: number;
  readonly routingBytes: number;
  readonly beaconTx: number;
  readonly beaconBytes: number;
  readonly ackTx: number;
  readonly ackBytes: number;
  /** Only if the scenario states any. */
  readonly expectations?: readonly Verdict[];
}

/** One of a scenario's expectations, and how it turned out. */
export interface Verdict {
  readonly expected: string;
  /** Null when there was nothing to measure, which meets no expectation. */
  readonly measured: number | null;
  readonly met: boolean;
}
