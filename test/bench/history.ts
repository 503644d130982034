// Records a day of a fleet in virtual time, and then asks the built monitor for moments of it.
// npm run bench:history -- [--nodes 200] [--hours 24] [--data-dir DIR]
// A history that is in DIR already is used again.
import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { HOUR_MS, MINUTE_MS, SAMPLE_TIERS } from '../../agent/fleet/monitor/history/retention.js';
import { launchChromium } from '../support/browser.js';
import { updatesFrom } from '../support/monitor-stream.js';
import { eventually, FOREHOP, freePort, Workspace } from '../support/processes.js';
import { Recording } from '../support/recorded.js';
import { INTERVAL_MS, messagesOf, record } from './monitor/fleet.js';

const MOST_MS = 1000;
const MOMENTS = 40;

const { values: flags } = parseArgs({
  options: {
    nodes: { type: 'string', default: '200' },
    hours: { type: 'string', default: '24' },
    'data-dir': { type: 'string' },
  },
});
const [nodeCount, spanMs] = [Number(flags.nodes), Number(flags.hours) * HOUR_MS];
let startMs = Date.now() - spanMs;

/** Of the reports that thinning would have removed by the end, none is made. All events are. */
function recordFleet(folder) {
  const [run, fleet] = [new Recording({ folder, startMs }), record()];
  for (let round = 0; round * INTERVAL_MS < spanMs; round++, run.pass(INTERVAL_MS)) {
    const isThinned = spanMs - round * INTERVAL_MS > SAMPLE_TIERS[0].keepMs;
    const hasState = !isThinned || (round * INTERVAL_MS) % MINUTE_MS === 0;
    const changes = hasState && (isThinned ? { intervalMs: MINUTE_MS } : {});
    for (let id = 1; id <= nodeCount; id++)
      for (const [topic, payload] of messagesOf(fleet, id, round, changes))
        run.fleet.receive(topic, Buffer.from(payload), false);
  }
  run.history.close();
}

async function timed(job) {
  const beforeMs = performance.now();
  await job();
  return Math.round(performance.now() - beforeMs);
}

async function timesOf(job) {
  const times = [];
  for (let count = 0; count < MOMENTS; count++) {
    const atMs = Math.round(startMs + (spanMs * (count + Math.random())) / MOMENTS);
    times.push(await timed(() => job(atMs, 1 + (count % nodeCount))));
  }
  times.sort((a, b) => a - b);
  return { 'median, ms': times[MOMENTS / 2], 'slowest, ms': times.at(-1) };
}

const workspace = new Workspace();
const browser = await launchChromium();
try {
  const folder = resolve(flags['data-dir'] ?? workspace.path('data'));
  if (!existsSync(`${folder}/history.sqlite`)) recordFleet(folder);
  const sizeMb = statSync(`${folder}/history.sqlite`).size / 1e6;
  const broker = `mqtt://127.0.0.1:${await freePort()}`;
  const monitor = workspace.start([
    ...[
      process.execPath,
      FOREHOP,
      'monitor',
      '--broker',
      broker,
      '--listen',
      '0',
      '--data-dir',
      folder,
    ],
  ]);
  const url = await eventually(() => /http:\S+/.exec(monitor.stdout)[0]);
  const get = async (route) => {
    const response = await fetch(url + route);
    if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
    return response.json();
  };
  [[startMs]] = (await updatesFrom(url).next()).value.history.spans;
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const results = {
    'a moment, in a new page': await timesOf(async (atMs, node) => {
      await page.goto(`${url}?at=${atMs}&node=${node}`);
      await page.waitForFunction(() =>
        ['.banner.past', '.tallies .online', '.plot canvas'].every((part) =>
          document.querySelector(part),
        ),
      );
    }),
    'a moment': await timesOf((atMs) => get(`api/moment?at=${atMs}`)),
    "a node's detail": await timesOf((atMs, node) => get(`api/nodes/${node}?at=${atMs}`)),
    "a day's trails": await timesOf((atMs) => get(`api/trails?at=${atMs}&spanMs=${24 * HOUR_MS}`)),
    'a search of the warnings': await timesOf((atMs) =>
      get(`api/events?show=warnings&q=nothing&to=${atMs}`),
    ),
  };
  console.log(`${flags.hours} hours of ${nodeCount} nodes take ${sizeMb.toFixed(0)} MB.`);
  console.table(results);
  process.exitCode = results['a moment, in a new page']['slowest, ms'] <= MOST_MS ? 0 : 1;
} finally {
  await browser.close();
  await workspace.close();
}
