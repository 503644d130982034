// How the monitor's page answers its user, in Chromium without a GPU, while the fleet of monitor.ts reports.
// npm run bench:page -- [--nodes 2000] [--seconds 20] [--no-positions] [--screenshot FILE]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { launchChromium } from '../support/browser.js';

const FEED = fileURLToPath(new URL('monitor.ts', import.meta.url));
/** Browsers call a page's response to input good if three in four take no longer than this. */
const MOST_INPUT_MS = 200;

const { values: flags } = parseArgs({
  options: {
    nodes: { type: 'string', default: '2000' },
    seconds: { type: 'string', default: '20' },
    'no-positions': { type: 'boolean', default: false },
    screenshot: { type: 'string' },
  },
});
const durationMs = 1000 * Number(flags.seconds);

/** An input's time runs from the press to the next picture. */
const RECORDER = `{
  window.times = { frames: [], tasks: [], inputs: {} };
  let lastMs;
  const frame = (nowMs) => {
    if (lastMs) times.frames.push(nowMs - lastMs);
    lastMs = nowMs;
    requestAnimationFrame(frame);
  };
  requestAnimationFrame(frame);
  const observe = (type, take) =>
    new PerformanceObserver((list) => list.getEntries().forEach(take)).observe({ type, durationThreshold: 16 });
  observe('longtask', ({ duration }) => times.tasks.push(duration));
  observe('event', ({ interactionId: id, duration }) => {
    if (id) times.inputs[id] = Math.max(times.inputs[id] ?? 0, duration);
  });
}`;
const WITHOUT_POSITIONS = `{
  const { parse } = JSON;
  JSON.parse = (text) => {
    const update = parse(text);
    for (const node of update.nodes ?? []) node.position = undefined;
    return update;
  };
}`;

async function startFeed() {
  const args = ['--import', 'tsx', FEED, '--nodes', flags.nodes, '--seconds', '3600'];
  const feed = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.on('exit', () => feed.kill());
  const [line] = await once(createInterface(feed.stdout), 'line');
  return /http:\S+/.exec(line)[0];
}

/** Searches, sorts, opens a node, and zooms and pans the map, at a brisk user's pace. */
async function useOnce(page) {
  const press = (name) => () => page.getByRole('button', { name, exact: true }).click();
  const key = (name) => () => page.keyboard.press(name);
  const drag = async () => {
    await page.mouse.move(500, 300);
    await page.mouse.down();
    await page.mouse.move(400, 250, { steps: 5 });
    await page.mouse.up();
  };
  const steps = [
    () => page.getByRole('searchbox', { name: 'Search the nodes' }).click(),
    ...['1', '2', 'Backspace', 'Backspace'].map(key),
    ...['Node', 'Links', 'Next page'].map(press),
    () => page.locator('.nodes tbody button').first().click(),
    ...['Zoom in', 'Zoom in'].map(press),
    drag,
    ...['Zoom out', 'Zoom out', 'Close'].map(press),
  ];
  for (const step of steps) await step().then(() => sleep(200));
}

const quantile = (values, share) =>
  Math.round(values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? 0);
const spread = (values) => [0.5, 0.75, 0.99].map((share) => quantile(values, share)).join(' / ');

async function measure(page, devTools, activity) {
  const metrics = async () => {
    const all = (await devTools.send('Performance.getMetrics')).metrics;
    return Object.fromEntries(all.map(({ name, value }) => [name, value]));
  };
  await page.evaluate('times = { frames: [], tasks: [], inputs: {} }');
  const [before, endMs] = [await metrics(), performance.now() + durationMs];
  while (performance.now() < endMs) await activity();
  const [after, { frames, tasks, inputs }] = [await metrics(), await page.evaluate('times')];
  const busy = (after.TaskDuration - before.TaskDuration) / (after.Timestamp - before.Timestamp);
  const row = {
    'frame, ms': spread(frames),
    'input, ms': spread(Object.values(inputs)),
    'tasks over 50 ms': `${tasks.length}, longest ${quantile(tasks, 1)}`,
    busy: `${Math.round(100 * busy)}%`,
    'heap, MiB': Math.round(after.JSHeapUsedSize / 2 ** 20),
  };
  return { row, inputMs: quantile(Object.values(inputs), 0.75) };
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const [url, browser] = await Promise.all([startFeed(), launchChromium()]);
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
await page.addInitScript(RECORDER + (flags['no-positions'] ? WITHOUT_POSITIONS : ''));
const devTools = await page.context().newCDPSession(page);
await devTools.send('Performance.enable');
await page.goto(url);
await page.getByText(`${Number(flags.nodes).toLocaleString('en-US')} healthy`).waitFor();
const watched = await measure(page, devTools, () => sleep(1000));
if (flags.screenshot) await page.screenshot({ path: flags.screenshot });
const used = await measure(page, devTools, () => useOnce(page));
await browser.close();
console.log('Times are the median / 75th / 99th percentile. Inputs under 16 ms are not counted.');
console.table({ watched: watched.row, used: used.row });
process.exit(used.inputMs <= MOST_INPUT_MS ? 0 : 1);
