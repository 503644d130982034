import { existsSync } from 'node:fs';
import { stringify } from 'yaml';
import { InputError } from '../../daemon/support/errors.js';
import { BUILT_IN } from '../../lab/scenario/built-in.js';
import { checkScenario, loadScenario, nameAfter, noSuchScenario } from '../../lab/scenario/load.js';
import type { Scenario } from '../../lab/scenario/scenario.js';
import type { ScenarioSpec } from '../../lab/scenario/schema.js';
import type { Settings } from '../../lab/scenario/settings.js';
import type { FinishedJob, Job } from '../../lab/sweep/job.js';
import { planSweep } from '../../lab/sweep/plan.js';
import type { PlannedRun } from '../../lab/sweep/plan.js';
import { runSweep } from '../../lab/sweep/pool.js';
import { makePart, mergeParts, shareOf } from '../../lab/sweep/shards.js';
import { print, printJson, printNote, table } from '../output.js';
import type { SimOptions } from './arguments.js';
import { ProgressBar } from './progress-bar.js';
import { requireWritable, writeReport } from './report-file.js';
import { printRuns } from './results.js';

export async function simulate(name: string | undefined, options: SimOptions): Promise<void> {
  const { report, merge, shard } = options;
  if (options.list) return list(options);
  if (options.print) return printBuiltIn(name, options);
  if (report !== undefined) requireWritable(report);
  if (merge && name !== undefined)
    throw new InputError('--merge takes no scenario; put it before all the parts');
  if (merge) return conclude(mergeParts(merge), options);

  const plan = planSweep(loaderOf(name, options), {
    profiles: options.profile,
    seeds: options.seed,
    values: options.set,
  });
  if (shard) return printJson(makePart(plan, shard, await run(shareOf(plan, shard), options)));
  conclude(await run(report ? withRecordings(plan) : plan, options), options);
}

function list({ json }: SimOptions): void {
  if (json) printJson(BUILT_IN.map(({ name, description }) => ({ name, description })));
  else print(...table(BUILT_IN.map(({ name, description }) => [name, description])));
}

function printBuiltIn(name: string | undefined, { json }: SimOptions): void {
  if (name === undefined)
    throw new InputError('name a built-in scenario; "forehop sim --list" lists them');
  const spec = BUILT_IN.find((scenario) => scenario.name === name);
  if (!spec && existsSync(name))
    throw new InputError(
      '--print takes a built-in name, not a file; "forehop sim --list" lists them',
    );
  if (!spec) throw noSuchScenario(name);
  if (json) printJson(spec);
  else process.stdout.write(stringify(spec));
}

function loaderOf(name: string | undefined, options: SimOptions): (settings: Settings) => Scenario {
  const { movement, flows, duration, radio, qos } = options;
  if (name === undefined) {
    const spec = specOf(options);
    return (settings) => checkScenario(spec, settings);
  }
  if (movement !== undefined || flows !== undefined)
    throw new InputError(
      '--movement and --flows take the place of a scenario; give one or the other',
    );
  const fixed = {
    ...(duration && { durationS: duration }),
    ...(radio && { 'radios.0.preset': radio }),
    ...(qos && { 'traffic.*.qos': qos }),
  };
  return (settings) => loadScenario(name, { ...fixed, ...settings }, printNote);
}

function specOf({ movement, flows, duration, radio = 'wavelan', qos }: SimOptions): ScenarioSpec {
  if (!movement)
    throw new InputError(
      'name a scenario, or give --movement, --flows and --duration; "forehop sim --list" lists the built-in scenarios',
    );
  if (!duration) throw new InputError('--movement needs --duration SECONDS');
  return {
    name: nameAfter(movement),
    durationS: duration,
    nodes: [{ type: 'ns2', file: movement }],
    radios: [{ preset: radio }],
    traffic: flows === undefined ? [] : [{ type: 'csv', file: flows, qos }],
  };
}

/** Recordings are large, so each profile keeps only its first run's. */
function withRecordings(plan: readonly PlannedRun[]): Job[] {
  const [first] = plan;
  return plan.map((run) => ({
    ...run,
    record: run.seed === first?.seed && run.settings === first.settings,
  }));
}

async function run(jobs: readonly Job[], { threads }: SimOptions): Promise<FinishedJob[]> {
  const bar = new ProgressBar(process.stderr, jobs.length);
  try {
    return await runSweep(jobs, { threads, onProgress: (share) => bar.show(share) });
  } finally {
    bar.clear();
  }
}

/** The figures come first, so that a full disk does not cost them. */
function conclude(runs: readonly FinishedJob[], options: SimOptions): void {
  printRuns(runs, options);
  if (options.report) writeReport(options.report, runs);
}
