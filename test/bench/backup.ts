// Real agents with a backup radio, and with two copies. firmware-docs/internals/measurements.md gives the method.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ipFlowsOf,
  POLICY,
  startDrone,
  startStream,
  startStreams,
} from '../system/support/drone.js';
import { Lab } from '../system/support/hosts.js';

const TRIALS = 3;
const CUT_MS = 20_000;
const LADDER = '1-3-5-7-9 2-4-6-8-10 1-4-5-8-9 2-3-6-7-10 1-2 3-4 5-6 7-8 9-10';

const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

async function finish(stream) {
  const { sent } = await stream.stop();
  await sleep(1000);
  const log = await stream.log();
  const distinct = new Set(log.map(([number]) => number)).size;
  return { log, sent, lost: sent - distinct, twice: log.length - distinct };
}

async function drone(lab, settings) {
  const [drone, ground] = await startDrone(lab, settings);
  const streams = await startStreams(drone, ground);
  await sleep(10_000);
  const beforeMs = Date.now();
  const restore = await lab.silence(1);
  const cutAtMs = Date.now();
  await sleep(CUT_MS);
  await restore();
  const backAtMs = Date.now();
  const isBack = async () => (await ipFlowsOf(drone)).every(({ radio }) => radio === 'wlan0');
  while (!(await isBack()) && Date.now() - backAtMs < 30_000) await sleep(100);
  const returnMs = Date.now() - backAtMs;
  await sleep(3000);
  const [video, { log, sent, lost }] = await Promise.all(
    [streams.video, streams.telemetry].map(finish),
  );
  const duringCut = log.filter(([, sentMs]) => sentMs > beforeMs && sentMs < backAtMs);
  const delayOf = ([, sentMs, cameMs]) => cameMs - sentMs;
  const delaysMs = duringCut.map(delayOf);
  return {
    telemetry: `${lost} of ${sent} lost`,
    'p99 in the cut, ms': percentile(delaysMs, 0.99),
    'longest, ms': Math.max(...delaysMs),
    'longest from 1 s on': Math.max(
      ...duringCut.filter(([, sentMs]) => sentMs > cutAtMs + 1000).map(delayOf),
    ),
    'video on the line': video.log.filter(
      ([, , cameMs]) => cameMs > cutAtMs + 100 && cameMs < backAtMs - 100,
    ).length,
    'back on Wi-Fi, ms': returnMs,
  };
}

/** Each relay of both paths is silenced in turn. */
async function copies(lab) {
  await lab.channel(LADDER);
  const hosts = Array.from({ length: 10 }, (_, at) => lab.hosts.get(at + 1));
  const ip = { rules: [{ protocol: 'udp', copies: 2 }] };
  for (const host of hosts) await host.startAgent({ ip });
  await sleep(10_000);
  const stream = await startStream(hosts[0], hosts[9], 5004, 1000, 200);
  await sleep(10_000);
  const killedAtMs = [];
  for (let turn = 0; turn < 6; turn++) {
    const { path } = (await ipFlowsOf(hosts[0]))[turn % 2];
    const restore = await lab.silence(path[1 + (turn >> 1)]);
    killedAtMs.push(Date.now());
    await sleep(1000);
    await restore();
    await sleep(6000);
  }
  const { log, sent, lost, twice } = await finish(stream);
  // A pause of the sender's own is not the mesh's.
  const gapsNear = (atMs) =>
    log.flatMap(([, sentMs, cameMs], at) =>
      at > 0 && Math.abs(cameMs - atMs) < 500
        ? cameMs - log[at - 1][2] - Math.max(0, sentMs - log[at - 1][1] - 1)
        : [],
    );
  return {
    datagrams: `${lost} of ${sent} lost, ${twice} twice`,
    'longest gap at each kill, ms': killedAtMs.map((atMs) => Math.max(...gapsNear(atMs))).join(' '),
    'the same between kills': killedAtMs
      .map((atMs) => Math.max(...gapsNear(atMs - 1500)))
      .join(' '),
  };
}

const PARTS = { plain: (lab) => drone(lab, {}), policy: (lab) => drone(lab, POLICY), copies };

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
  if (!(name in PARTS)) throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
  const rows = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    const lab = new Lab();
    rows.push(await PARTS[name](lab).finally(() => lab.close()));
  }
  console.log(name);
  console.table(rows);
}
