import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'mqtt';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { launchChromium, watchForTrouble } from '../support/browser.js';
import { pngTile, tilesAround, writePmtiles } from '../support/map-files.js';
import { eventually, FOREHOP, Workspace } from '../support/processes.js';
import { stateOf, STATUS } from '../support/reported.js';
import { Mosquitto } from './support/mosquitto.js';

const HOME = { latitudeDeg: 46.5, longitudeDeg: 7.9 };
const [NODES, FAULTY, INTERVAL_MS] = [70, 42, 1000];
const PROBLEM = 'the interface has gone';
const SCREENS = {
  desktop: { viewport: { width: 1366, height: 800 } },
  phone: { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true },
};
let browser, workspace, broker, client, reporting, isFaulty;

/** A grid of vehicles that drive north. */
function publishReports() {
  const uptimeMs = Math.round(performance.now());
  for (let id = 1; id <= NODES; id++) {
    const position = {
      ...STATUS.position,
      latitudeDeg: HOME.latitudeDeg + Math.floor((id - 1) / 10) / 900 + uptimeMs / 1e7 / 2,
      longitudeDeg: HOME.longitudeDeg + ((id - 1) % 10) / 400,
    };
    const rssiDbm = -55 - ((id + uptimeMs / 300) % 40);
    const neighbors = [{ ...STATUS.neighbors[0], id: id % 10 === 1 ? id + 1 : id - 1, rssiDbm }];
    const warnings = isFaulty && id === FAULTY ? [`radio wlan0: ${PROBLEM}`] : [];
    const usual = { name: `=van-${id}`, flows: [], intervalMs: 600_000 };
    publish(id, 'state', stateOf(id, { ...usual, uptimeMs, position, neighbors, warnings }));
    const link = { type: 'linkUp', neighbor: 1, radio: 'wlan0' };
    publish(id, 'event', { ...link, node: id, seq: uptimeMs, time: '' });
  }
}

function publish(id, kind, payload) {
  if (client.connected) client.publish(`forehop/default/${id}/${kind}`, JSON.stringify(payload));
}

async function startMonitor(...flags) {
  const monitor = workspace.start([
    ...[process.execPath, FOREHOP, 'monitor', '--listen', '0', '--broker', broker.urls.open],
    ...['--data-dir', 'data', ...flags],
  ]);
  const url = await eventually(() => /http:\S+/.exec(monitor.stdout)[0]);
  const get = async (route) => (await fetch(url + route)).text();
  const expectAllOnline = () =>
    eventually(async () => expect(await get('metrics')).toContain(`{health="online"} ${NODES}`));
  const typesOf = async (node) =>
    JSON.parse(await get(`api/events?node=${node}`)).map(({ type }) => type);
  await expectAllOnline();
  return Object.assign(monitor, { url, get, typesOf, expectAllOnline });
}

beforeAll(async () => (browser = await launchChromium()));
afterAll(() => browser?.close());

beforeEach(async () => {
  workspace = new Workspace();
  broker = await Mosquitto.start(workspace);
  client = connect(broker.urls.open, { reconnectPeriod: 100 }).on('error', () => {});
  reporting = setInterval(publishReports, INTERVAL_MS);
});

afterEach(async () => {
  clearInterval(reporting);
  client.end(true);
  await workspace.close();
});

test('a radio fault from before a crash of broker and monitor is found by keyboard, and replayed on a map', async () => {
  const first = await startMonitor();
  isFaulty = true;
  publish(FAULTY, 'event', {
    type: 'radioFault',
    radio: 'wlan0',
    problem: PROBLEM,
    node: FAULTY,
    seq: 1,
    time: '',
  });
  await eventually(async () => expect(await first.typesOf(FAULTY)).toContain('warning'));
  isFaulty = false;
  await eventually(async () => expect(await first.typesOf(FAULTY)).toContain('cleared'));
  // Asking for the present stores it.
  await first.get('api/moment');
  first.kill('SIGKILL');
  await broker.stop();
  await broker.start();
  const tiles = tilesAround(HOME, [13, 14, 15, 16], 6);
  const map = writePmtiles(workspace.path('map'), tiles, pngTile([200, 220, 180]), {
    attribution: '<a href="x">© A &amp; B</a><img src=x>',
  });
  const second = await startMonitor('--map', map);
  expect(await second.typesOf(FAULTY)).toContain('radioFault');

  for (const [name, screen] of Object.entries(SCREENS)) {
    const [page, trouble] = [await browser.newPage({ ...screen, reducedMotion: 'reduce' }), []];
    watchForTrouble(page, second.url, trouble);
    const region = (name) => page.getByRole('region', { name, exact: true });
    const shows = (locator, text) =>
      eventually(async () => expect(await locator.textContent()).toMatch(text));
    const { keyboard } = page;
    await page.goto(second.url);
    await shows(page.getByRole('banner'), `${NODES} healthy`);
    await shows(region('Events'), PROBLEM);
    expect(await region('Events').textContent()).not.toContain('is up on');

    await page.getByRole('searchbox', { name: 'Search the events' }).focus();
    await keyboard.type('VAN-42 warning');
    await eventually(async () => expect(await region('Events').locator('li').count()).toBe(1));
    for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await keyboard.press(key);
    const expectFault = async () => {
      await shows(page.getByRole('banner'), /69 healthy.*1 warning/);
      await shows(region('Chosen node'), new RegExp(`van-42.*${PROBLEM}.*Neighbours`));
      await page.locator(`[data-node="${FAULTY}"] .badge`).waitFor();
      await page.locator('img.leaflet-tile-loaded').first().waitFor();
    };
    await expectFault();
    expect(await page.locator('.attribution').textContent()).toBe('© A & B');

    await page.waitForURL(/node=42&at=.*&q=VAN-42/);
    await page.goto(`${page.url()}&signal`);
    await expectFault();
    await page.locator('.pane .reading').first().waitFor({ state: 'attached' });
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(screen.viewport.width);

    await keyboard.press('Escape');
    const download = page.waitForEvent('download');
    await page.getByRole('link', { name: 'CSV' }).press('Enter');
    expect(readFileSync(await (await download).path(), 'utf8')).toMatch(
      /^\uFEFFtime,node,name,type,level,text\n.*Z,42,'=van-42,warning,warn,[^\n]*\n$/,
    );
    await page.getByRole('slider', { name: 'Time' }).press('End');
    await shows(page.getByRole('banner'), new RegExp(`${NODES} healthy.*Live`));
    expect(trouble).toEqual([]);
    await page.close();
  }
});

test('a full disk stops the recording and not the monitor, at its start or later', async () => {
  const disk = workspace.path('data');
  mkdirSync(disk);
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', disk]);
  try {
    const fill = () =>
      expect(() => writeFileSync(`${disk}/ballast`, Buffer.alloc(9e6))).toThrow('ENOSPC');
    const expectRecording = (flag) =>
      eventually(async () =>
        expect(await monitor.get('metrics')).toContain(`\nforehop_history_recording ${flag}`),
      );
    fill();
    const monitor = await startMonitor();
    await expectRecording(0);
    expect(monitor.stderr).toContain('the recording has stopped: the disk of data is full');
    rmSync(`${disk}/ballast`);
    await expectRecording(1);
    fill();
    await expectRecording(0);
    await monitor.expectAllOnline();
    expect(await monitor.typesOf(1)).toContain('linkUp');
    monitor.kill('SIGTERM');
    expect((await monitor.done).code).toBe(0);
  } finally {
    execFileSync('umount', ['--lazy', disk]);
  }
});
