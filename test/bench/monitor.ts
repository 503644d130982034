// The built monitor records a large fleet through Mosquitto, while a page watches and Prometheus scrapes.
// npm run bench:monitor -- [--nodes 2000] [--seconds 120] [--keep]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { connectAsync } from 'mqtt';
import { updatesFrom } from '../support/monitor-stream.js';
import { INTERVAL_MS, messagesOf, record } from './monitor/fleet.js';

const FOREHOP = fileURLToPath(new URL('../../dist/forehop.js', import.meta.url));
const [MOST_CORES, MOST_MIB] = [0.5, 300];
const SCRAPE_EVERY_MS = 15_000;
const TICKS_PER_SECOND = 100;

const { values: flags } = parseArgs({
  options: {
    nodes: { type: 'string', default: '2000' },
    seconds: { type: 'string', default: '120' },
    keep: { type: 'boolean', default: false },
  },
});
const [nodeCount, seconds] = [Number(flags.nodes), Number(flags.seconds)];
const published = { messages: 0, bytes: 0 };

function start(command, args, stdio) {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn(command, args, { env, stdio });
  process.on('exit', () => child.kill());
  return child;
}

async function startMosquitto() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  // Without a configuration it listens on loopback only.
  start('mosquitto', ['-p', `${port}`], 'ignore');
  return `mqtt://127.0.0.1:${port}`;
}

/** Spreads each round's reports evenly over the interval. */
async function publishForEver(client, recording) {
  const startMs = performance.now();
  for (let turn = 0; ; turn++) {
    const earlyMs = startMs + (turn * INTERVAL_MS) / nodeCount - performance.now();
    if (earlyMs > 0) await sleep(earlyMs);
    const [id, round] = [(turn % nodeCount) + 1, Math.floor(turn / nodeCount)];
    for (const [topic, payload] of messagesOf(recording, id, round)) {
      client.publish(topic, payload, { retain: true });
      published.messages++;
      published.bytes += payload.length;
    }
  }
}

async function watchAsPage(url, page) {
  for await (const update of updatesFrom(url)) {
    page.bytes += JSON.stringify(update).length;
    page.skipped = Object.values(update.skipped).reduce((sum, count) => sum + count);
    for (const { id, health } of update.nodes) {
      if (health !== 'online' && page.online.delete(id)) page.falseAlarms++;
      if (health === 'online') page.online.add(id);
    }
  }
}

async function scrapeForEver(url, scrapes) {
  for (; ; await sleep(SCRAPE_EVERY_MS)) {
    const startMs = performance.now();
    const text = await (await fetch(`${url}metrics`)).text();
    scrapes.push({ ms: performance.now() - startMs, series: text.match(/^forehop_/gm).length });
  }
}

function usageOf({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  const peakKib = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
  const cpuS = (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
  return { cpuS, peakMib: peakKib / 1024, ...published };
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const broker = await startMosquitto();
const recording = record();
void publishForEver(await connectAsync(broker), recording);
// The monitor meets a fleet that is already there, and so a flood of retained reports.
await sleep(INTERVAL_MS);
const dataDir = mkdtempSync(join(tmpdir(), 'forehop-history-'));
process.on('exit', () => rmSync(dataDir, { recursive: true, force: true }));
const args = [FOREHOP, 'monitor', '--broker', broker, '--listen', '0', '--data-dir', dataDir];
const monitor = start(process.execPath, args, ['ignore', 'pipe', 'inherit']);
const [line] = await once(createInterface(monitor.stdout), 'line');
console.log(line);

const [url] = /http:\S+/.exec(line);
const [page, scrapes] = [{ online: new Set(), falseAlarms: 0, skipped: 0, bytes: 0 }, []];
const before = usageOf(monitor);
void watchAsPage(url, page);
void scrapeForEver(url, scrapes);
await sleep(1000 * seconds);
const after = usageOf(monitor);

const past = await (await fetch(`${url}api/moment?at=${Date.now() - 500 * seconds}`)).json();
const recorded = past.nodes.filter(({ health }) => health === 'online').length;
const rate = (key) => (after[key] - before[key]) / seconds;
const slowest = scrapes.reduce((a, b) => (a.ms > b.ms ? a : b));
console.table({
  'nodes online': `${page.online.size} of ${nodeCount}`,
  'online in the record': recorded,
  'false alarms': page.falseAlarms,
  'messages skipped': page.skipped,
  'from the broker': `${rate('messages').toFixed(0)} messages/s, ${(rate('bytes') / 1000).toFixed(0)} kB/s`,
  'to the page': `${(page.bytes / seconds / 1000).toFixed(0)} kB/s`,
  'slowest scrape': `${slowest.ms.toFixed(0)} ms for up to ${Math.max(...scrapes.map(({ series }) => series))} series`,
  processor: `${rate('cpuS').toFixed(2)} of a core, of ${MOST_CORES} allowed`,
  'peak memory': `${after.peakMib.toFixed(0)} MiB, of ${MOST_MIB} allowed`,
});
const isRight =
  page.online.size === nodeCount && recorded === nodeCount && page.falseAlarms + page.skipped === 0;
if (flags.keep) console.log(`Still running at ${url}, until Ctrl-C.`);
else process.exit(isRight && rate('cpuS') < MOST_CORES && after.peakMib < MOST_MIB ? 0 : 1);
