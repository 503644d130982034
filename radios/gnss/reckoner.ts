import { advance, distanceBetweenM, offsetBetween, velocityOf } from '../../codecs/geo.js';
import type { Clock } from '../../hal/clock.js';
import type { Fix, Place, PositionReport, Velocity } from '../../hal/position.js';

/** Receivers report once a second or more, so this bridges two lost reports. */
const FIX_LIFETIME_MS = 3500;
/** Over a shorter time, the scatter of positions would pass for speed. */
const BASELINE_MS = 1900;
/** Receivers leave the course empty at rest, where the speed is only noise. */
const RESTING_MPS = 0.5;
/** Civil receivers stop at about half of this, so anything faster is a jump. */
const FASTEST_MPS = 1000;
const AT_REST: Velocity = { eastMps: 0, northMps: 0 };
const SKY_VIEW = "give the receiver's antenna a clear view of the sky";

interface Sighting {
  readonly epoch?: string;
  readonly place: Place;
  readonly atMs: number;
}

/** Makes a position for any moment out of a receiver's reports, for as long as they are fresh. */
export class Reckoner {
  private latest?: Sighting;
  /** Where the next measurement of velocity starts. */
  private baseline?: Sighting;
  private stated?: { velocity: Velocity; atMs: number };
  private measured = AT_REST;
  private voidEpoch?: string;
  private hasHadFix = false;

  constructor(private readonly clock: Clock) {}

  /** Why there is no fix, if the receiver itself works. */
  get problem(): string | undefined {
    if (this.isFresh(this.latest)) return undefined;
    if (this.latest) return `no new fix comes; ${SKY_VIEW}, and have it report every second`;
    return this.hasHadFix
      ? `the fix is lost; ${SKY_VIEW}`
      : `no fix yet; ${SKY_VIEW}, and a minute or two`;
  }

  fix(): Fix | undefined {
    const { latest, stated } = this;
    if (!latest || !this.isFresh(latest)) return undefined;
    const velocity = stated && this.isFresh(stated) ? stated.velocity : this.measured;
    return advance({ ...latest.place, ...velocity }, this.clock.nowMs() - latest.atMs);
  }

  take(report: PositionReport): void {
    const { epoch, place } = report;
    if (!place) {
      this.voidEpoch = epoch;
      this.latest = this.baseline = this.stated = undefined;
      return;
    }
    // Where two sentences about one moment disagree, the doubter is believed.
    if (epoch !== undefined && epoch === this.voidEpoch) return;
    this.voidEpoch = undefined;
    const atMs = this.clock.nowMs();
    if (!this.isRepeat(epoch, place)) this.sight({ epoch, place, atMs });
    const velocity = statedVelocity(report);
    if (velocity) this.stated = { velocity, atMs };
  }

  /** A second sentence about the same moment makes the fix no newer, nor does a stuck receiver. */
  private isRepeat(epoch: string | undefined, place: Place): boolean {
    const { latest } = this;
    return !!epoch && epoch === latest?.epoch && distanceBetweenM(latest.place, place) < 1;
  }

  private sight(sighting: Sighting): void {
    const { baseline } = this;
    const wasFresh = this.isFresh(this.latest);
    [this.latest, this.hasHadFix] = [sighting, true];
    if (baseline && wasFresh && sighting.atMs - baseline.atMs < BASELINE_MS) return;
    this.measured = baseline && wasFresh ? velocityBetween(baseline, sighting) : AT_REST;
    this.baseline = sighting;
  }

  private isFresh(news: { readonly atMs: number } | undefined): boolean {
    return !!news && this.clock.nowMs() - news.atMs < FIX_LIFETIME_MS;
  }
}

function statedVelocity({ speedMps, courseDeg }: PositionReport): Velocity | undefined {
  if (speedMps === undefined || speedMps > FASTEST_MPS) return undefined;
  if (courseDeg !== undefined && courseDeg <= 360) return velocityOf(speedMps, courseDeg);
  return speedMps < RESTING_MPS ? AT_REST : undefined;
}

function velocityBetween(from: Sighting, to: Sighting): Velocity {
  const { eastM, northM } = offsetBetween(from.place, to.place);
  const seconds = (to.atMs - from.atMs) / 1000;
  const speedMps = Math.hypot(eastM, northM) / seconds;
  if (speedMps < RESTING_MPS || speedMps > FASTEST_MPS) return AT_REST;
  return { eastMps: eastM / seconds, northMps: northM / seconds };
}
