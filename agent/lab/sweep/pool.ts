import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { runJob } from './job.js';
import type { FinishedJob, Job } from './job.js';

export interface SweepOptions {
  /** One for each core by default. With 1, the runs block the calling thread. */
  readonly threads?: number;
  /** Hears what share of the sweep is done. */
  readonly onProgress?: (share: number) => void;
}

/** The outcomes are in the jobs' order, and the same however many threads ran them. */
export async function runSweep(
  jobs: readonly Job[],
  options: SweepOptions = {},
): Promise<FinishedJob[]> {
  const threads = Math.min(jobs.length, options.threads ?? availableParallelism());
  let doneJobs = 0;
  const tracker = (): ((share: number) => void) => {
    let counted = 0;
    return (share) => {
      doneJobs += share - counted;
      counted = share;
      options.onProgress?.(doneJobs / jobs.length);
    };
  };
  if (threads <= 1) return jobs.map((job) => runJob(job, tracker()));

  const finished: FinishedJob[] = [];
  const queue = jobs.entries();
  const workers = Array.from({ length: threads }, startWorker);
  const drain = async (worker: Worker): Promise<void> => {
    for (const [at, job] of queue) finished[at] = await runOn(worker, job, tracker());
  };
  try {
    await Promise.all(workers.map(drain));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
  return finished;
}

function runOn(
  worker: Worker,
  job: Job,
  onProgress: (share: number) => void,
): Promise<FinishedJob> {
  return new Promise((resolve, reject) => {
    const fail = (cause: Error): void =>
      reject(new Error(`profile ${job.profile} failed with seed ${job.seed}`, { cause }));
    const hear = (news: number | FinishedJob): void => {
      if (typeof news === 'number') return onProgress(news);
      worker.off('message', hear).off('error', fail);
      resolve(news);
    };
    worker.on('message', hear).on('error', fail).postMessage(job);
  });
}

/** The build puts the worker's entry beside every chunk. From source, a new thread needs tsx anew. */
function startWorker(): Worker {
  const entry = new URL('./sweep-worker.js', import.meta.url);
  if (!import.meta.url.endsWith('.ts')) return new Worker(entry);
  const [source, parent] = [entry.href.replace(/js$/, 'ts'), import.meta.url].map((url) =>
    JSON.stringify(url),
  );
  return new Worker(`import('tsx/esm/api').then((tsx) => tsx.tsImport(${source}, ${parent}))`, {
    eval: true,
  });
}
