import { SignalTrend } from './signal-trend.js';

const RECENT_TRIES = 64;
/** The usual loss is first a plain average of this many tries, and then follows slowly. */
const FIRST_TRIES = 256;
const USUAL_MEMORY_MS = 20_000;
const BEACON_WEIGHT = 1 / 8;
const MAX_MISSED_BEACONS = 16;
/** Loss must exceed the usual by this much, beyond chance, to count as rising. */
const RISE = 0.1;

/** How well a link carries frames, from its beacons, its traffic and its signal. */
export class LinkQuality {
  readonly signal = new SignalTrend();
  /** The share of the neighbour's beacons that we hear, and of ours that it hears. */
  heardHere = 1;
  heardThere = 1;
  private lastBeaconSeq?: number;
  private recentLoss = 0;
  private usualLoss = 0;
  private tries = 0;
  private triedAtMs = 0;

  beaconHeard(seq: number): void {
    const missed = this.lastBeaconSeq === undefined ? 0 : (seq - this.lastBeaconSeq - 1) & 0xff;
    this.lastBeaconSeq = seq;
    if (missed <= MAX_MISSED_BEACONS) this.heardHere *= (1 - BEACON_WEIGHT) ** missed;
    this.heardHere += (1 - this.heardHere) * BEACON_WEIGHT;
  }

  /** A message got through, at its `tries`th attempt. */
  delivered(tries: number, nowMs: number): void {
    const byTime = Math.min(1 / RECENT_TRIES, (nowMs - this.triedAtMs) / USUAL_MEMORY_MS / tries);
    this.recentLoss *= this.freshness(nowMs);
    this.triedAtMs = nowMs;
    for (let attempt = 1; attempt <= tries; attempt++) {
      const lost = attempt < tries ? 1 : 0;
      this.tries++;
      this.recentLoss += (lost - this.recentLoss) / RECENT_TRIES;
      this.usualLoss +=
        (lost - this.usualLoss) * (this.tries <= FIRST_TRIES ? 1 / this.tries : byTime);
    }
  }

  /** The chance that a frame or its answer is lost. */
  loss(nowMs: number): number {
    const byTraffic = this.recentLoss * this.freshness(nowMs);
    const byBeacons = 1 - this.heardHere * this.heardThere;
    return Math.max(1 - (1 - byTraffic) ** 2, byBeacons);
  }

  /** Little traffic has crossed the link, so a low `loss` may be luck. */
  get isUntried(): boolean {
    return this.tries < RECENT_TRIES;
  }

  /** A link that has always been lossy is merely costly. One that is getting worse may break. */
  retriesRising(nowMs: number): boolean {
    const chance = Math.sqrt((this.usualLoss * (1 - this.usualLoss)) / (2 * RECENT_TRIES));
    return this.recentLoss * this.freshness(nowMs) > this.usualLoss + RISE + 4 * chance;
  }

  /** Old evidence fades, or a link that flows have left would stay condemned. */
  private freshness(nowMs: number): number {
    return Math.exp((this.triedAtMs - nowMs) / USUAL_MEMORY_MS);
  }
}
