// Real agents beside babeld, on ns-3's model of 802.11. Needs root.
import { execFile } from 'node:child_process';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import {
  buildIn,
  hasProgram,
  namesIn,
  readFlags,
  requireRootAnd,
  wholeIn,
} from './support/command.js';
import { CACHE, channelProgram, findLibrary, fingerprint } from './wifi/compile.js';
import { DAEMONS, nameOf, SCENES } from './wifi/plan.js';
import type { Measures, Run, Tools } from './wifi/plan.js';
import { Results } from './wifi/results.js';

const RUNNER = fileURLToPath(new URL('wifi/run.ts', import.meta.url));
/** A channel that was behind for more of the time than this has added delays of its own. */
const MAX_BEHIND_PERCENT = 2;
const MAX_TRIES = 3;
const MAX_SEED = 10_000;
/** No scene takes a third of this, before it is slowed. */
const MAX_RUN_MS = 180_000;

const USAGE = `As root: npm run bench:wifi -- [FLAG...]
  --scenes LIST   ${SCENES.join(',')} (all)
  --seeds LIST    numbers and ranges, such as 1-3,7 (1-5)
  --daemons LIST  ${DAEMONS.join(',')} (forehop,tuned); tuned is babeld with a hello every 0.25 s
  --build DIR     the folder with the agent's forehop.js (dist)
  --jobs N        how many runs go side by side (1)
  --no-rssi       iw gives no readings, as on a Raspberry Pi's own Wi-Fi
  --no-fading     the signal depends on distance alone
  --slowdown N    how many times slower than real time everything runs (3)
  --results FILE  where runs are kept; one that is there is not repeated (node_modules/.cache/forehop/wifi.jsonl)
  --logs DIR      keep the daemons' logs here`;

function seedsIn(list: string): number[] {
  const seeds = list.split(',').flatMap((range) => {
    const [, from = range, to = from] = /^(\d+)-(\d+)$/.exec(range) ?? [];
    const first = wholeIn('seeds', from, 1, MAX_SEED);
    const length = wholeIn('seeds', to, first, MAX_SEED) - first + 1;
    return Array.from({ length }, (_, at) => first + at);
  });
  return [...new Set(seeds)];
}

async function measure(run: Run, tools: Tools): Promise<Measures> {
  const argv = ['--import', import.meta.resolve('tsx'), RUNNER, JSON.stringify([run, tools])];
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const options = { timeout: MAX_RUN_MS * run.slowdown, signal: interruption.signal };
    const { stdout } = await promisify(execFile)(process.execPath, argv, options);
    const measures = JSON.parse(stdout);
    if (measures.behindPercent <= MAX_BEHIND_PERCENT) return measures;
    const share = measures.behindPercent.toFixed(1);
    console.error(`${nameOf(run)} is discarded: the channel was behind for ${share}% of the time.`);
  }
  throw new Error('the channel never kept up. Lower --jobs, or raise --slowdown.');
}

/** Several of these share one queue. */
async function work(queue: Run[], tools: Tools, results: Results): Promise<void> {
  for (let run = queue.shift(); run && !interruption.signal.aborted; run = queue.shift()) {
    try {
      results.add(run, await measure(run, tools));
      console.error(`${nameOf(run)} is done, and ${queue.length} more have not started.`);
    } catch (error) {
      const { stderr, message } = error as Error & { stderr?: string };
      console.error(`${nameOf(run)} failed: ${stderr || message}`);
      process.exitCode = 1;
    }
  }
}

const flags = readFlags(
  {
    scenes: { type: 'string', default: SCENES.join(',') },
    seeds: { type: 'string', default: '1-5' },
    daemons: { type: 'string', default: 'forehop,tuned' },
    build: { type: 'string' },
    jobs: { type: 'string', default: '1' },
    'no-rssi': { type: 'boolean', default: false },
    'no-fading': { type: 'boolean', default: false },
    slowdown: { type: 'string', default: '3' },
    results: { type: 'string', default: join(CACHE, 'wifi.jsonl') },
    logs: { type: 'string' },
  },
  USAGE,
);
const scenes = namesIn('scenes', flags.scenes, SCENES);
const daemons = namesIn('daemons', flags.daemons, DAEMONS);
const seeds = seedsIn(flags.seeds);
const jobs = wholeIn('jobs', flags.jobs, 1, 64);
const conditions = {
  fading: !flags['no-fading'],
  slowdown: wholeIn('slowdown', flags.slowdown, 1, 20),
};
const build = daemons.includes('forehop') ? buildIn(flags.build) : '';
const faketime = findLibrary('faketime/libfaketimeMT.so.1') ?? '';
requireRootAnd({
  iproute2: hasProgram('ip'),
  procps: hasProgram('sysctl'),
  'util-linux': hasProgram('chrt'),
  socat: hasProgram('socat'),
  fping: hasProgram('fping'),
  babeld: hasProgram('babeld'),
  libfaketime: !!faketime,
  'g++': hasProgram('g++'),
  'libns3-dev': !!findLibrary('libns3-wifi.so'),
  'libgsl-dev': !!findLibrary('libgsl.so'),
  'libsqlite3-dev': !!findLibrary('libsqlite3.so'),
});

const tools: Tools = {
  channel: channelProgram(),
  faketime,
  build,
  logs: flags.logs && resolve(flags.logs),
};
const ours = build ? { rssi: !flags['no-rssi'], code: fingerprint(build, /\.js$/) } : {};
// The daemons take turns, since a shared machine's speed drifts.
const runs = seeds.flatMap((seed) =>
  scenes.flatMap((scene) =>
    daemons.map((daemon): Run => ({
      scene,
      daemon,
      seed,
      ...conditions,
      ...(daemon === 'forehop' && ours),
    })),
  ),
);
const results = new Results(flags.results);
const queue = runs.filter((run) => !results.of(run));
console.error(
  `${runs.length - queue.length} of ${runs.length} runs are already in ${flags.results}.`,
);
// An interruption ends the runs in hand, which clean up after themselves, and prints what there is.
const interruption = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort());
await Promise.all(Array.from({ length: jobs }, () => work(queue, tools, results)));
console.log(`\n${results.markdown(runs)}`);
