// Runs the Wi-Fi scenes in virtual time, and prints a line for each run and one for the means.
import { parseArgs } from 'node:util';
import type { ChannelModel } from '../../sim-hal/channel-model.js';
import { distanceM } from '../../sim-hal/movement.js';
import { CONGESTION_CONTROLS } from '../support/tcp.js';
import type { TcpOptions } from '../support/tcp.js';
import { runScene, SCENES } from '../support/wifi-scenes.js';
import type { Measures, SceneName, SceneRun } from '../support/wifi-scenes.js';

const USAGE = `usage: npx tsx test/bench/wifi-sim.ts SCENE... [--seeds 1-5,9] [--verbose] [--oracle]
         [--no-rssi] [--no-fading] [--reports] [--tcp cubic|bbr] [--ecn]
scenes: ${Object.keys(SCENES).join(', ')}`;

const COLUMNS: readonly [key: keyof Measures, label: string, digits: number, unit: string][] = [
  ['lostPercent', 'lost', 2, '%'],
  ['lost', 'or', 0, ''],
  ['latePercent', 'late', 2, '%'],
  ['dropoutMs', 'dropout', 0, ' ms'],
  ['p99Ms', 'p99', 0, ' ms'],
  ['goodputMbps', 'TCP', 2, ' Mbit/s'],
  ['loadedRttMs', 'loaded', 1, ' ms'],
  ['idleRttMs', 'idle', 1, ' ms'],
  ['airtimePercent', 'air', 1, '%'],
  ['framesPerS', 'frames', 0, '/s'],
  ['retriesPerS', 'retries', 0, '/s'],
  ['failuresPerS', 'failed', 1, '/s'],
];

function printMeans(title: string, runs: readonly Measures[]): void {
  const cells = COLUMNS.flatMap(([key, label, digits, unit]) => {
    const values = runs.flatMap((measures) => measures[key] ?? []);
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    return values.length > 0 ? `${label} ${mean.toFixed(digits).padStart(5)}${unit}` : [];
  });
  console.log(title.padEnd(13), cells.join('  '));
}

/** Each event has the true length of the link or of the hops that it names. */
function printEvents({ events, placeOf }: SceneRun): void {
  for (const { atMs, node, event } of events) {
    const apart = (a: number, b: number): string =>
      `${distanceM(placeOf(a, atMs), placeOf(b, atMs)).toFixed(0)} m`;
    const { type, ...fields } = event;
    const details = Object.entries(fields).map(([key, value]: [string, unknown]) => {
      if (key === 'neighbor' && typeof value === 'number')
        return `${value} (${apart(node, value)})`;
      if (key === 'path' && Array.isArray(value))
        return value
          .map((id, at) => (at > 0 ? `-(${apart(value[at - 1], id)})-${id}` : id))
          .join('');
      return `${key}=${typeof value === 'number' ? Number(value.toFixed(1)) : JSON.stringify(value)}`;
    });
    console.log(`  ${(atMs / 1000).toFixed(3).padStart(7)} s  node ${node} ${type}`, ...details);
  }
}

function printCounters({ sim, channel, transfer }: SceneRun): void {
  const sums = new Map<string, number>();
  const add = (name: string, value: unknown): void => {
    if (typeof value === 'number') sums.set(name, (sums.get(name) ?? 0) + value);
    else if (typeof value === 'object' && value)
      for (const [key, inner] of Object.entries(value)) add(name ? `${name}.${key}` : key, inner);
  };
  for (const id of sim.ids) add('', sim.node(id).status().counters);
  add('mac', channel.usage);
  add('tcp', transfer?.sender.counts);
  console.log(' ', [...sums].map(([name, sum]) => `${name}=${Math.round(sum)}`).join(' '));
}

function printDetails(run: SceneRun): void {
  const calls = run.calls?.map(({ from, to }) => `${from} to ${to}`).join(', ') ?? 'none';
  const victim = run.victim ? `, when node ${run.victim} died` : '';
  printEvents(run);
  console.log(`  calls: ${calls}; measured from ${run.measuredFromMs / 1000} s${victim}`);
  printCounters(run);
}

function seedsOf(text: string): number[] {
  return text.split(',').flatMap((range) => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (!(length > 0)) throw new Error(`"${range}" is not a seed or a range of seeds`);
    return Array.from({ length }, (_, at) => Number(first) + at);
  });
}

function main(): void {
  const flag = { type: 'boolean', default: false } as const;
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      seeds: { type: 'string', default: '1' },
      tcp: { type: 'string', default: 'cubic' },
      ...{ verbose: flag, oracle: flag, reports: flag, ecn: flag },
      ...{ 'no-rssi': flag, 'no-fading': flag },
    },
  });
  const isKnown = positionals.every((name) => name in SCENES) && values.tcp in CONGESTION_CONTROLS;
  if (positionals.length === 0 || !isKnown) {
    console.error(USAGE);
    process.exit(2);
  }
  const model: Partial<ChannelModel> = {
    reportsRssi: !values['no-rssi'],
    reportsDelivery: values.reports,
    ...(values['no-fading'] && { fading: 'none' }),
  };
  const tcp = { congestionControl: values.tcp, usesEcn: values.ecn } as TcpOptions;
  for (const name of positionals as SceneName[]) {
    const runs = seedsOf(values.seeds).map((seed) => {
      const run = runScene(name, { seed, model, tcp, isOracle: values.oracle });
      if (values.verbose) printDetails(run);
      printMeans(`${name} seed ${seed}`, [run.measures]);
      return run.measures;
    });
    if (runs.length > 1) printMeans(`${name} mean`, runs);
  }
}

main();
