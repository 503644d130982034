/** Student's t at 97.5%, for 1 to 10 degrees of freedom. */
const T_QUANTILES = [
  12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646, 2.306, 2.2622, 2.2281,
];
const NORMAL_QUANTILE = 1.959964;

export interface Estimate {
  /** Null with no values. */
  readonly mean: number | null;
  /** Half the width of the mean's 95% confidence interval. Null with fewer than two values. */
  readonly ci95: number | null;
}

export function estimate(values: readonly number[]): Estimate {
  const count = values.length;
  const mean = values.reduce((sum, value) => sum + value, 0) / count;
  if (count < 2) return { mean: values[0] ?? null, ci95: null };
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1);
  return { mean: tidy(mean), ci95: tidy(tQuantile(count - 1) * Math.sqrt(variance / count)) };
}

/** Past the table, the Cornish-Fisher series is right to three decimals. */
function tQuantile(freedom: number): number {
  const z = NORMAL_QUANTILE;
  return (
    T_QUANTILES[freedom - 1] ??
    z +
      (z ** 3 + z) / (4 * freedom) +
      (5 * z ** 5 + 16 * z ** 3 + 3 * z) / (96 * freedom ** 2) +
      (3 * z ** 7 + 19 * z ** 5 + 17 * z ** 3 - 15 * z) / (384 * freedom ** 3)
  );
}

function tidy(value: number): number {
  return Number(value.toFixed(6));
}
