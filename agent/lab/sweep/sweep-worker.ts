// A worker thread's entry. For each job it posts the share done, many times, and then the outcome.
import { parentPort } from 'node:worker_threads';
import { runJob } from './job.js';
import type { FinishedJob, Job } from './job.js';

const post = (news: number | FinishedJob): void => parentPort?.postMessage(news);

parentPort?.on('message', (job: Job) => post(runJob(job, post)));
