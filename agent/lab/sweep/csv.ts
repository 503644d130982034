import { csvOf } from '../../fleet/csv.js';
import type { Estimate } from './estimate.js';
import type { SweepRun } from './plan.js';
import { dropReasons, MEASURES, summarize } from './summary.js';

/** One row for each profile and combination of values, with each mean and its interval. */
export function summaryCsv(runs: readonly SweepRun[]): string {
  const columns = (name: string, { mean, ci95 }: Estimate): [string, number | null][] => [
    [name, mean],
    [`${name}Ci95`, ci95],
  ];
  return toCsv(
    summarize(runs).map((summary) => [
      ['scenario', summary.scenario],
      ['profile', summary.profile],
      ...Object.entries(summary.settings),
      ['runs', summary.seeds.length],
      ...MEASURES.flatMap((name) => columns(name, summary[name])),
      ...Object.entries(summary.drops).flatMap(([reason, drops]) =>
        columns(`drops.${reason}`, drops),
      ),
    ]),
  );
}

export function runsCsv(runs: readonly SweepRun[]): string {
  const reasons = dropReasons(runs);
  return toCsv(
    runs.map(({ settings, result }) => [
      ['scenario', result.scenario],
      ['profile', result.profile],
      ...Object.entries(settings),
      ['seed', result.seed],
      ...MEASURES.map((name) => [name, result[name]] as const),
      ...reasons.map((reason) => [`drops.${reason}`, result.drops[reason] ?? 0] as const),
    ]),
  );
}

function toCsv(rows: readonly (readonly [column: string, value: unknown])[][]): string {
  const header = (rows[0] ?? []).map(([column]) => column);
  return csvOf([header, ...rows.map((row) => row.map(([, value]) => value))]);
}
