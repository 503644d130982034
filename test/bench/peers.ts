// Forehop beside babeld, BIRD, tinc and Yggdrasil, in network namespaces. Needs root.
import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { show } from './papers/output.js';
import { DAEMONS } from './peers/daemons.js';
import { GRID, inField, LADDER } from './peers/field.js';
import { busy, cut, decay, idle, repeated, stalls, start, tcp } from './peers/trials.js';

const ROUTERS = ['forehop', 'babeld', 'tuned', 'bird'];
const PARTS = {
  idle: ['Idle, a node', idle, LADDER, [...ROUTERS, 'tinc', 'yggdrasil'], 1, 0],
  start: ['Starting', start, LADDER, ['forehop'], 3],
  tcp: ['TCP over 3 hops', tcp, LADDER, ['forehop', 'tinc', 'yggdrasil'], 3],
  cut: ['A relay goes silent, on the ladder', cut, LADDER, ROUTERS, 5],
  repeated: ['Twenty relays go silent in turn', repeated, LADDER, ['forehop'], 3, 0],
  grid: ['A relay goes silent, on the grid', cut, GRID, ROUTERS, 3],
  decay: ["A relay's links decay over 5 s", decay, LADDER, ROUTERS, 3],
  stalls: ['Jitter and stalls', stalls, LADDER, ['forehop'], 1],
  busy: ['A busy processor', busy, LADDER, ['forehop'], 1],
};
const MAX_TRIES = 3;
const PROGRAMS = ['ip', 'tc', 'nft', 'ping', 'iperf3', 'babeld', 'bird', 'tincd', 'yggdrasil'];
const USAGE = `As root: npm run bench:peers -- [PART...] [--only DAEMON,...] [--trials N]
The parts are ${Object.keys(PARTS).join(', ')}. The daemons are ${Object.keys(DAEMONS).join(', ')}.
It needs Debian's iproute2, nftables, iputils-ping, iperf3, babeld, bird2, tinc and yggdrasil.`;

/** The median, and the range if there is one. */
function summary(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  const [middle, least, most] = [median, sorted[0], sorted.at(-1)].map((value) =>
    value >= 100 ? Math.round(value) : Number(value.toPrecision(2)),
  );
  return least === most ? middle : `${middle} (${least} to ${most})`;
}

async function runPart(
  [title, measure, topology, daemons, usualTrials, settleMs],
  { only, trials },
) {
  const names = daemons.filter((name) => !only || only.split(',').includes(name));
  const results = names.map(() => []);
  // In turns, since a shared machine's speed drifts.
  for (let trial = 1; trial <= (trials ?? usualTrials); trial++) {
    for (const [at, name] of names.entries()) {
      let result;
      // A fault that misses the stream measures nothing.
      for (let tries = 0; !result && tries < MAX_TRIES; tries++)
        result = await inField(DAEMONS[name], topology, (field) => measure(field, trial), settleMs);
      if (result) results[at].push(result);
    }
  }
  const rows = results.map((all, at) => ({
    daemon: DAEMONS[names[at]].name,
    trials: all.length,
    ...Object.fromEntries(
      Object.keys(all[0] ?? {}).map((key) => [key, summary(all.map((one) => one[key]))]),
    ),
  }));
  show(title, rows);
}

const options = { only: { type: 'string' }, trials: { type: 'string' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const isMissing = (program) => spawnSync('sh', ['-c', `command -v ${program}`], { env }).status;
if (process.getuid() !== 0 || PROGRAMS.some(isMissing) || positionals.some((one) => !PARTS[one])) {
  console.error(USAGE);
  process.exit(2);
}
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS))
  await runPart(PARTS[name], values);
