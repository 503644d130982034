import { Recorder } from '../report/recorder.js';
import { runScenario } from '../run/run.js';
import type { PlannedRun, SweepRun } from './plan.js';

export interface Job extends PlannedRun {
  /** Keep what a report needs to play the run. */
  readonly record?: boolean;
}

export interface FinishedJob extends SweepRun {
  readonly recording?: ReturnType<Recorder['finish']>;
}

export function runJob(job: Job, onProgress: (share: number) => void): FinishedJob {
  const { index, scenario, settings, profile, seed } = job;
  let recorder: Recorder | undefined;
  const result = runScenario(scenario, {
    profile,
    seed,
    onProgress,
    prepare: (sim) => {
      if (job.record) recorder = new Recorder(sim, 1000 * scenario.durationS);
    },
  });
  return { index, settings, result, recording: recorder?.finish() };
}
