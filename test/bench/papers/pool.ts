// Runs trials in other processes, one for each core. This file is also what those processes run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import * as graphTrials from './graph-trials.js';
import { median, trial } from './trial.js';

const SEEDS = [1, 2, 3];

if (process.send)
  process.on('message', (job) => process.send((graphTrials[job.kind] ?? trial)(job)));

const outcomes = new Map();

export async function runAll(jobs) {
  const queue = jobs.filter((job) => !outcomes.has(JSON.stringify(job))).values();
  const drain = async () => {
    const worker = fork(fileURLToPath(import.meta.url), {
      execArgv: [...process.execArgv, '--max-old-space-size=8192'],
    });
    const died = once(worker, 'exit').then(
      ([code]) => code && Promise.reject(new Error('a trial failed')),
    );
    for (const job of queue) {
      worker.send(job);
      const [outcome] = await Promise.race([once(worker, 'message'), died]);
      outcomes.set(JSON.stringify(job), outcome);
    }
    worker.disconnect();
  };
  await Promise.all(Array.from({ length: availableParallelism() }, drain));
  return jobs.map((job) => outcomes.get(JSON.stringify(job)));
}

/** For each case, with whatever else it holds: the median of every measure over the seeds. */
export async function medians(cases) {
  const jobs = cases.flatMap(({ spec, settings, profile }) =>
    SEEDS.map((seed) => ({ spec, settings, profile, seed })),
  );
  const all = await runAll(jobs);
  return cases.map((one, at) => {
    const runs = all.slice(SEEDS.length * at, SEEDS.length * (at + 1));
    const measures = Object.keys(runs[0]).filter((key) => typeof runs[0][key] === 'number');
    return {
      ...Object.fromEntries(measures.map((key) => [key, median(runs.map((run) => run[key]))])),
      ...one,
      runs,
    };
  });
}

/** Every combination of the lists' values. */
export function cross(lists) {
  return Object.entries(lists).reduce(
    (all, [key, values]) =>
      all.flatMap((some) => values.map((value) => ({ ...some, [key]: value }))),
    [{}],
  );
}
