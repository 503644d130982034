import { BeaconLoss } from './beacon-loss.js';
import { MacStatistics } from './mac-statistics.js';
import type { Multiplexer } from './multiplexer.js';
import { SignalTrend } from './signal-trend.js';

/** Fewer tries would show a rise in loss sooner, but could not tell it from chance. */
const RECENT_TRIES = 64;
/** Tries join the usual this late, so that a rise does not become the usual while it happens. */
const USUAL_LAG_MS = 2000;
/** The usual loss is remembered far longer than a fade takes, yet follows a lasting change. */
const USUAL_MEMORY_MS = 20_000;
/** Loss must exceed the usual by this much, beyond chance, to count as rising. */
const RISE = 0.1;
/** What a stall swallowed is sent again within this time. */
const CATCHING_UP_MS = 100;
/** Stalls that come more often than this are no longer occasional. */
const STALL_GAP_MS = 1000;

type MeasuredRadio = Pick<Multiplexer, 'rssiDeviation' | 'hiddenFadingDb' | 'beaconLoss'>;

/** How well a link carries frames, from its beacons, its traffic and its signal. */
export class LinkQuality {
  readonly signal: SignalTrend;
  readonly beacons: BeaconLoss;
  readonly mac = new MacStatistics();
  /** The metric's latest figure for a packet's airtime, against that on a fast, clean link. */
  expectedAirtime = 1;
  private recentLoss = 0;
  private usual = { lost: 0, tries: 0 };
  private lately = { lost: 0, tries: 0, sinceMs: 0 };
  private triedAtMs = 0;
  private forgivenAtMs = -Infinity;

  constructor({ rssiDeviation, hiddenFadingDb, beaconLoss }: MeasuredRadio) {
    this.signal = new SignalTrend(rssiDeviation, hiddenFadingDb > 0);
    this.beacons = new BeaconLoss(beaconLoss);
  }

  /** A stall is one mishap, however many frames it took, and no sign that the link is fading. */
  forgiveStall(nowMs: number): void {
    if (nowMs - this.forgivenAtMs > STALL_GAP_MS) this.forgivenAtMs = nowMs;
  }

  /** A message got through, at its `tries`th attempt. */
  delivered(tries: number, nowMs: number): void {
    if (nowMs - this.forgivenAtMs < CATCHING_UP_MS) return;
    if (this.recentLoss > 0) this.recentLoss *= fading(nowMs - this.triedAtMs);
    this.triedAtMs = nowMs;
    for (let attempt = 1; attempt <= tries; attempt++) {
      this.recentLoss += ((attempt < tries ? 1 : 0) - this.recentLoss) / RECENT_TRIES;
    }
    const { usual, lately } = this;
    lately.lost += tries - 1;
    lately.tries += tries;
    if (nowMs - lately.sinceMs < USUAL_LAG_MS) return;
    const kept = fading(USUAL_LAG_MS);
    this.usual = {
      lost: kept * usual.lost + lately.lost,
      tries: kept * usual.tries + lately.tries,
    };
    this.lately = { lost: 0, tries: 0, sinceMs: nowMs };
  }

  /** The chance that a frame or its answer is lost. */
  loss(nowMs: number): number {
    const { here, there } = this.beacons;
    return Math.max(this.trafficLoss(nowMs), 1 - (1 - here) * (1 - there));
  }

  /** The same, going by traffic alone. */
  trafficLoss(nowMs: number): number {
    return this.recentLoss && 1 - (1 - this.recentLoss * fading(nowMs - this.triedAtMs)) ** 2;
  }

  /** How often a message has lately had to be sent. */
  get tries(): number {
    return 1 / (1 - this.recentLoss);
  }

  /** Little traffic has crossed the link, so a low `loss` may be luck. */
  get isUntried(): boolean {
    return this.usual.tries + this.lately.tries < RECENT_TRIES;
  }

  /** A link that has always been lossy is merely costly. One that is getting worse may break. */
  retriesRising(nowMs: number): boolean {
    const { lost, tries } = this.usual;
    if (tries < RECENT_TRIES) return false;
    const usualLoss = lost / tries;
    const chance = Math.sqrt(usualLoss * (1 - usualLoss) * (1 / (2 * RECENT_TRIES) + 1 / tries));
    return this.recentLoss * fading(nowMs - this.triedAtMs) > usualLoss + RISE + 3 * chance;
  }
}

/** Old evidence fades, or a link that flows have left would stay condemned. */
function fading(ageMs: number): number {
  return Math.exp(-ageMs / USUAL_MEMORY_MS);
}
