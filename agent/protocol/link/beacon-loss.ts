/** About this many beacons stay in mind. More would steady a link's cost, but be too slow for nodes that move. */
const LINK_MEMORY = 10;
/** A radio's loss pools all its links and must show a few percent, which takes many more beacons. */
const RADIO_MEMORY = 128;
/** A longer gap in the numbers says no more than one of this length. */
const LONGEST_GAP = 32;
/** Fading takes beacons at random. Several in a row, after at least so many that all came, are an outage. */
const OUTAGE = { missed: 2, afterHeard: 2 };

/** A share of beacons lost, in which older ones count less. */
export class LossAverage {
  /** How many beacons the share rests on. */
  weight = 0;
  private lost = 0;

  constructor(private readonly memory = RADIO_MEMORY) {}

  /** With `missed` more that are overdue. */
  share(missed = 0): number {
    if (missed === 0) return this.lost / (this.weight || 1);
    const kept = this.keptAfter(missed);
    const added = this.memory * (1 - kept);
    return (kept * this.lost + added) / (kept * this.weight + added || 1);
  }

  /** One beacon has come, after `missed` that did not. */
  add(missed: number): void {
    const kept = this.keptAfter(missed);
    const added = this.memory * (1 - kept);
    this.lost = (kept * this.lost + added) * this.keptAfter(1);
    this.weight = (kept * this.weight + added) * this.keptAfter(1) + 1;
  }

  private keptAfter(beacons: number): number {
    return (1 - 1 / this.memory) ** beacons;
  }
}

/** How many beacons one link loses each way. No MAC retries a broadcast, so they tell the truth. */
export class BeaconLoss {
  /** The share of ours that the neighbour says it misses. */
  there = 0;
  /** The neighbour promised its next beacon within this time. */
  intervalMs?: number;
  private readonly average = new LossAverage(LINK_MEMORY);
  private heardInARow = 0;
  private last?: { seq: number; atMs: number; isSlowing: boolean };

  /** `radio` gathers the beacons of all the radio's links. */
  constructor(private readonly radio: LossAverage) {}

  get weight(): number {
    return this.average.weight;
  }

  /** The share of the neighbour's beacons that we had missed when its last one came. */
  get here(): number {
    return this.average.share();
  }

  /** The same with those that are overdue now. */
  hereAt(nowMs: number): number {
    const { last, intervalMs = Infinity } = this;
    const intervals = (nowMs - (last?.atMs ?? nowMs)) / intervalMs;
    const missed = last?.isSlowing ? Math.log2(1 + intervals) : intervals;
    // A beacon may wait a little for the channel, and is not lost for that.
    return this.average.share(Math.max(0, Math.floor(missed - 1 / 2)));
  }

  /** `failedAtMs` is when the link was last given up. The beacons of such a silence say nothing of fading. */
  heard(seq: number, nextMs: number, nowMs: number, failedAtMs: number): void {
    const missed = Math.min(LONGEST_GAP, (seq - (this.last?.seq ?? seq - 1) - 1) & 0xff);
    // A radio may hand over one frame twice.
    if (seq === this.last?.seq) return;
    // A neighbour with no news doubles its interval each time, give or take a quarter.
    const isSlowing = nextMs > 1.5 * (this.intervalMs ?? 0);
    const hasFailed = failedAtMs > (this.last?.atMs ?? Infinity);
    const isOutage =
      hasFailed || (missed >= OUTAGE.missed && this.heardInARow >= OUTAGE.afterHeard);
    this.heardInARow = missed > 0 ? 1 : this.heardInARow + 1;
    this.last = { seq, atMs: nowMs, isSlowing };
    this.intervalMs = Math.max(1, nextMs);
    this.average.add(missed);
    this.radio.add(isOutage ? 0 : missed);
  }
}
