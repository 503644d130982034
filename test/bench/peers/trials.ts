// The measures. Each takes a field that has settled.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../../agent/index.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { median } from '../support/figures.js';
import { fateOf, nowMs, sum, until } from './field.js';

const STREAM_BYTES_PER_SECOND = 200_000;
const IDLE = { ms: 300_000, stepMs: 5000 };
const DECAY = { ms: 5000, steps: 50 };
const ROUGH_MS = 180_000;
const REPEATED = { cuts: 20, firstAtMs: 5000, deadMs: 1000, calmMs: 2000 };
/** The hosts' rates over this time show which of them relay the stream. */
const WATCH_MS = 200;

/** From the daemons' start, so that whatever starting costs is counted. */
export async function idle(field) {
  const [usage, nodes] = [await field.watchUsage(), field.topology.ids.length];
  const residentMiB = [];
  while (nowMs() - field.startedAtMs < IDLE.ms) {
    residentMiB.push(usage().residentMiB / nodes);
    await sleep(IDLE.stepMs);
  }
  const { atMs, cpuMs } = usage();
  const seconds = (atMs - field.startedAtMs) / 1000;
  return {
    'bytes/s': sum(await field.sentBytes()) / seconds / nodes,
    '% of a core': cpuMs / 10 / seconds / nodes,
    'resident MiB, mean': sum(residentMiB) / residentMiB.length,
    most: Math.max(...residentMiB),
  };
}

/** The first packets count apart, since an engine that compiles as it goes starts slowly. */
export async function tcp(field) {
  const { ids, hops } = field.topology;
  const far = ids.find((id) => hops(1, id) === 3);
  await field.reach(far);
  const [from, to] = [field.addresses.get(1), field.addresses.get(far)];
  const run = async (line) => (await field.hosts.get(1).run(`${line} ${to}`)).stdout;
  const server = field.startOn(far, 'iperf3', '--server', '--forceflush');
  await until('iperf3', () => server.stdout.includes('listening'));
  const mbps = async (seconds) => {
    const { end } = JSON.parse(await run(`iperf3 --json --time ${seconds} -B ${from} -c`));
    await sleep(500);
    return end.sum_received.bits_per_second / 1e6;
  };
  const roundTripMs = async () => {
    const pings = await run(`ping -c 100 -i 0.02 -I ${from}`);
    return median([...pings.matchAll(/time=([\d.]+)/g)].map(([, ms]) => Number(ms)));
  };
  return {
    'first round trips, ms': await roundTripMs(),
    'first 3 s, Mbit/s': await mbps(3),
    'next 10 s, Mbit/s': await mbps(10),
    'round trips then, ms': await roundTripMs(),
  };
}

export const cut = (field) => breakRelay(field, (id) => field.setLoss(id, 100));

export const decay = (field) =>
  breakRelay(field, async (id) => {
    const startMs = nowMs();
    for (let step = 1; step <= DECAY.steps; step++) {
      await sleep(startMs + (DECAY.ms * step) / DECAY.steps - nowMs());
      await field.setLoss(id, (100 * step) / DECAY.steps);
    }
  });

/** The stream's relay nearest to the middle, if it has one. `quiet` is what each host sends without it. */
async function middleRelay(field, quiet = []) {
  const { ids, hops } = field.topology;
  const busy = await field.sendRates(WATCH_MS);
  const offCentre = (id) => Math.abs(hops(1, id) - hops(id, field.last));
  return ids
    .filter((id, at) => busy[at] - (quiet[at] ?? 0) > STREAM_BYTES_PER_SECOND / 2)
    .filter((id) => id !== 1 && id !== field.last)
    .sort((a, b) => offCentre(a) - offCentre(b))[0];
}

/** One relay after another goes silent and comes back, the first soon after the daemons have started. */
export async function repeated(field) {
  const stream = await field.stream();
  await sleep(field.startedAtMs + REPEATED.firstAtMs - WATCH_MS - nowMs());
  const hitsAtMs = [];
  while (hitsAtMs.length < REPEATED.cuts) {
    const relay = await middleRelay(field);
    if (!relay) return undefined;
    hitsAtMs.push(nowMs());
    await field.setLoss(relay, 100);
    await sleep(REPEATED.deadMs);
    await field.setLoss(relay, 0);
    await sleep(REPEATED.calmMs);
  }
  const record = await stream.finish();
  const outagesMs = hitsAtMs.map((atMs) => fateOf(record, atMs, atMs + REPEATED.deadMs).outageMs);
  const { lost, duplicated } = fateOf(record, hitsAtMs[0]);
  return {
    lost,
    duplicated,
    'first at, s': (hitsAtMs[0] - field.startedAtMs) / 1000,
    'first outage, ms': outagesMs[0],
    'last, ms': outagesMs.at(-1),
    'median, ms': median(outagesMs),
    'longest, ms': Math.max(...outagesMs),
  };
}

/** Undefined if the stream was on no relay at the moment, or had just left the one that was hit. */
async function breakRelay(field, harm) {
  const quiet = await field.sendRates(1000);
  const stream = await field.stream();
  // At no fixed point in any daemon's cycle.
  await sleep(1000 + 1000 * Math.random());
  const bytesPerSecond = sum(await field.sendRates(3000));
  const relay = await middleRelay(field, quiet);
  if (!relay) return undefined;
  const hitAtMs = nowMs();
  await harm(relay);
  const from = stream.counts().length;
  await until('5 s of steady delivery', () => {
    const counts = stream.counts().slice(from).slice(-21);
    return counts.length === 21 && counts.slice(1).every((count, at) => count - counts[at] > 100);
  });
  const { lost, duplicated, outageMs } = fateOf(await stream.finish(), hitAtMs);
  if (!(await field.wasStreamHit())) return undefined;
  return { lost, duplicated, 'outage, ms': outageMs, 'all sent, kB/s': bytesPerSecond / 1000 };
}

/**
 * Each host's reception is held up, and then catches up: for up to 8 ms about every 40 ms, and for
 * 100 ms about every 30 s. A path of five nodes thus stalls ten times a minute.
 */
export const stalls = (field, seed) =>
  endure(field, async (isOver) => {
    const tc = field.start(field.air.argv('tc', '-batch', '-'));
    const set = (id, rate) =>
      tc.stdin.write(`qdisc replace dev p${id} root tbf limit 8m ${rate}\n`);
    const holdUp = async (id) => {
      const random = new SeededRandom(1000 * seed + id);
      while (!isOver()) {
        await sleep(80 * random.fraction());
        set(id, 'rate 8kbit burst 1600 mpu 1599');
        await sleep(random.fraction() < 44 / 30_000 ? 100 : 8 * random.fraction());
        set(id, 'rate 10gbit burst 1m');
      }
    };
    await Promise.all(field.topology.ids.map(holdUp));
    if (tc.stderr) throw new Error(tc.stderr);
  });

/** Two programs for each core, that want all of it. */
export const busy = (field) =>
  endure(field, async () => {
    const spin = `for (const end = Date.now() + ${ROUGH_MS}; Date.now() < end; );`;
    const start = () => field.start([process.execPath, '--eval', spin]).done;
    await Promise.all(Array.from({ length: 2 * availableParallelism() }, start));
  });

async function endure(field, disturb) {
  const stream = await field.stream();
  await sleep(2000);
  // Each change is counted by the node that made it.
  const moves = async () => {
    let count = 0;
    for (const id of field.topology.ids) {
      const client = await connect(field.path(`${id}.sock`));
      count += (await client.status().finally(() => client.close())).counters.routeChanges;
    }
    return count;
  };
  const [before, startMs] = [await moves(), nowMs()];
  await disturb(() => nowMs() - startMs > ROUGH_MS);
  const { lost, duplicated, outageMs } = fateOf(await stream.finish(), startMs);
  const perMinute = ((await moves()) - before) / (ROUGH_MS / 60_000);
  return { lost, duplicated, 'longest gap, ms': outageMs, 'route changes a minute': perMinute };
}

/** From starting the command to its saying that it runs, with the others idle. */
export async function start(field) {
  const [agent, argv] = [field.daemons[0], field.commands[0]];
  agent.kill('SIGTERM');
  await agent.done;
  const startMs = nowMs();
  const again = field.startOn(1, ...argv);
  while (!again.stderr.includes('is running') && nowMs() - startMs < 10_000) await sleep(2);
  return { 'ready, ms': nowMs() - startMs };
}
