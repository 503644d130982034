// Real agents in network namespaces, under churn, to show that memory and descriptors stay flat.
//   sudo npm run bench:churn -- [MINUTES] [SEED]
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { table } from '../../agent/cli/output.js';
import { Churn, STEADY } from './churn/churn.js';

const [minutes = 20, seed = 1] = process.argv.slice(2).map(Number);
const SAMPLE_MS = 5000;
const MOST_GROWTH_MIB = 8;
const MOST_DESCRIPTOR_GROWTH = 1.05;

function sample(pid) {
  const residentKib = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
  return { mib: residentKib / 1024, descriptors: readdirSync(`/proc/${pid}/fd`).length };
}

/** The median of each quarter of the run. The first includes warming up. */
function quarters(values) {
  return [0, 1, 2, 3].map((quarter) => {
    const [from, to] = [quarter, quarter + 1].map((at) => Math.floor((at * values.length) / 4));
    const part = values.slice(from, to).sort((a, b) => a - b);
    return part[part.length >> 1];
  });
}

const churn = new Churn(seed);
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => void churn.close().then(() => process.exit(1)));
try {
  await churn.start();
  const pids = STEADY.map((id) => churn.pidOf(id));
  const [samples, endMs] = [pids.map(() => []), performance.now() + 60_000 * minutes];
  const keepSampling = async () => {
    for (; performance.now() < endMs; await sleep(SAMPLE_MS))
      pids.forEach((pid, at) => samples[at].push(sample(pid)));
  };
  await Promise.all([churn.runUntil(endMs), keepSampling()]);
  const failures = await churn.settle();

  const rows = STEADY.map((id, at) => {
    const mib = quarters(samples[at].map((one) => one.mib));
    const descriptors = quarters(samples[at].map((one) => one.descriptors));
    if (mib[3] - mib[1] > MOST_GROWTH_MIB) failures.push(`the memory of node ${id} grew`);
    if (descriptors[3] > descriptors[1] * MOST_DESCRIPTOR_GROWTH)
      failures.push(`node ${id} gathered descriptors`);
    return [id, mib.map((value) => value.toFixed(1)).join(' '), descriptors.join(' ')];
  });
  console.log(table([['NODE', 'RESIDENT MiB BY QUARTER', 'DESCRIPTORS'], ...rows]).join('\n'));
  console.log(JSON.stringify(churn.tally, null, 1));
  console.log(failures.join('\n') || 'Flat.');
  process.exitCode = failures.length > 0 ? 1 : 0;
} finally {
  await churn.close();
}
