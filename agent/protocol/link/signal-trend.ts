/** Readings closer together than this share their fading, and are averaged into one. */
const BIN_MS = 100;
const MAX_BINS = 24;
const MAX_AGE_MS = 10_000;
const MIN_BINS = 4;
/** Radios report whole decibels, so even a perfect fit has this much error in each reading. */
const QUANTISATION_VARIANCE = 1 / 12;

interface Bin {
  readonly atMs: number;
  sumDbm: number;
  count: number;
}

export interface Trend {
  readonly levelDbm: number;
  readonly slopeDbPerS: number;
  /** The fall is too steep to be noise. */
  readonly falling: boolean;
}

/** A least-squares line through a link's recent RSSI. */
export class SignalTrend {
  private readonly bins: Bin[] = [];
  private fitted?: Trend;

  add(rssiDbm: number, nowMs: number): void {
    // Some drivers report zero or positive values when they have no reading.
    if (!(rssiDbm < 0 && rssiDbm > -170)) return;
    let bin = this.bins.at(-1);
    if (!bin || nowMs - bin.atMs >= BIN_MS) {
      bin = { atMs: nowMs, sumDbm: 0, count: 0 };
      if (this.bins.push(bin) > MAX_BINS) this.bins.shift();
      this.fitted = undefined;
    }
    bin.sumDbm += rssiDbm;
    bin.count++;
  }

  at(nowMs: number): Trend | undefined {
    while (this.bins[0] && nowMs - this.bins[0].atMs > MAX_AGE_MS) {
      this.bins.shift();
      this.fitted = undefined;
    }
    const newest = this.bins.at(-1);
    return newest && (this.fitted ??= fit(this.bins, newest.atMs));
  }
}

function fit(bins: readonly Bin[], newestMs: number): Trend {
  const n = bins.length;
  let [sumX, sumY, sumXX, sumXY, sumYY] = [0, 0, 0, 0, 0];
  for (const { atMs, sumDbm, count } of bins) {
    const x = (atMs - newestMs) / 1000;
    const y = sumDbm / count;
    sumX += x;
    sumY += y;
    sumXX += x * x;
    sumXY += x * y;
    sumYY += y * y;
  }
  if (n < MIN_BINS) return { levelDbm: sumY / n, slopeDbPerS: 0, falling: false };

  const spread = sumXX - (sumX * sumX) / n;
  const slope = (sumXY - (sumX * sumY) / n) / spread;
  const residual = (sumYY - (sumY * sumY) / n - slope * slope * spread) / (n - 2);
  const slopeError = Math.sqrt(Math.max(residual, QUANTISATION_VARIANCE) / spread);
  return {
    levelDbm: (sumY - slope * sumX) / n,
    slopeDbPerS: slope,
    falling: slope < -3 * slopeError,
  };
}
