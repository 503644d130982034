import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { renderReport } from '../../agent/lab/index.js';
import { summaryTable } from '../../agent/lab/sweep/tables.js';
import { inkOf, launchChromium, watchForTrouble } from '../support/browser.js';
import { eventually, Workspace } from '../support/processes.js';

const MAIN = fileURLToPath(new URL('../../agent/cli/main.ts', import.meta.url));
const TSX = fileURLToPath(new URL('../../node_modules/.bin/tsx', import.meta.url));
const HOSTILE = '</script></title><b id=x>&amp;<!--$&';

/** Node 4 drives away from node 1, past two relays. The last relay dies behind it. */
const SCENARIO = {
  name: HOSTILE,
  durationS: 30,
  nodes: [
    { type: 'line', count: 3, spacingM: 150 },
    {
      type: 'track',
      points: [
        { atS: 0, x: 0, y: 50 },
        { atS: 25, x: 400, y: 50 },
      ],
    },
  ],
  radios: [{ preset: 'wifi', name: HOSTILE }],
  traffic: [{ type: 'constant', from: 4, to: 1, packetsPerS: 20, startS: 3, qos: 'fixed' }],
  faults: [{ type: 'crash', nodes: [3], atS: 27 }],
};

const workspace = new Workspace();
let browser, page, trouble, printed, recording;

async function open(name = 'report.html', width = 1280, hasTouch = false) {
  const url = pathToFileURL(workspace.path(name)).href;
  trouble = [];
  page = await browser.newPage({ viewport: { width, height: 900 }, hasTouch });
  watchForTrouble(page, url, trouble);
  await page.goto(url);
  // The map and the chart take their size in the first frame.
  await page.evaluate('new Promise((r) => requestAnimationFrame(() => requestAnimationFrame(r)))');
}

const slider = () => page.getByRole('slider', { name: 'Time' });
const onMap = (selector) => page.getByRole('img', { name: 'Map of the network' }).locator(selector);
const onChart = (selector) => page.getByRole('img', { name: 'RSSI chart' }).locator(selector);
const numbersIn = (text) => text.match(/-?[\d.]+/g)?.map(Number) ?? [];
const attributes = (locator, name) =>
  locator.evaluateAll((all, key) => all.map((one) => one.getAttribute(key)), name);
const placeOf = async (id) =>
  numbersIn(await onMap(`[data-node="${id}"]`).getAttribute('transform')).slice(0, 2);
const cursorX = async () => (await onChart('.cursor').boundingBox()).x;
const timeMs = async () => Number(await slider().inputValue());
const seek = (atMs) => slider().fill(String(atMs));

beforeAll(async () => {
  const options = '--profile auto,aodv --seed 1-2 --threads 1 --json --report report.html';
  const file = workspace.write('scenario.json', SCENARIO);
  const { code, stdout, stderr } = await workspace.run([
    TSX,
    MAIN,
    'sim',
    file,
    ...options.split(' '),
  ]);
  expect(code, stderr).toBe(0);
  printed = JSON.parse(stdout);
  browser = await launchChromium();
  await open();
  [{ recording }] = JSON.parse(await page.locator('#runs').textContent());
  await page.close();
});

afterEach(async () => {
  await page.close();
  expect(trouble, 'errors and requests').toEqual([]);
});

afterAll(async () => {
  await browser?.close();
  await workspace.close();
});

describe('the map', () => {
  it('shows the nodes, links, clusters and path of the moment scrubbed to', async () => {
    await open();
    for (const [atMs, path] of [
      [5000, [4, 1]],
      [26_000, [4, 3, 2, 1]],
    ]) {
      await seek(atMs);
      const places = await Promise.all(path.map(placeOf));
      expect(numbersIn(await onMap('.flow.chosen').getAttribute('d'))).toEqual(places.flat());
      const { links } = recording.frames.find((frame) => frame.atMs === atMs);
      expect((await attributes(onMap('.link'), 'd')).join('').match(/M/g)).toHaveLength(
        links.length,
      );
      expect(await onMap('.node').count()).toBe(4);
      expect(await onMap('.cluster').count()).toBeGreaterThan(0);
      expect(await onMap('.node.head rect').first().isVisible()).toBe(true);
      expect(await onMap('.node.dead').count()).toBe(0);
    }
    await seek(28_000);
    expect(await attributes(onMap('.node.dead'), 'data-node')).toEqual(['3']);
  });

  it('plays, and stops at the end', async () => {
    await open();
    await seek(0);
    const [startX] = await placeOf(4);
    await page.getByRole('button', { name: 'Play' }).click();
    await eventually(async () => expect((await placeOf(4))[0]).toBeGreaterThan(startX));
    await page.getByLabel('Speed').selectOption('1000×');
    await page.getByRole('button', { name: 'Play' }).waitFor();
    expect(await timeMs()).toBe(30_000);
  });

  it('goes to a path change from the keyboard and from the list', async () => {
    await open();
    const { changes } = recording.flows[0];
    await seek(0);
    await page.keyboard.press('n');
    expect(await timeMs()).toBe(changes[0].atMs);
    await page.getByRole('group', { name: 'Path changes' }).getByRole('button').nth(1).click();
    expect(await timeMs()).toBe(changes[1].atMs);
    await page.keyboard.press('Space');
    await page.getByRole('button', { name: 'Pause' }).waitFor();
    await page.getByLabel('Speed').press('Space');
    await seek(0);
    await page.getByLabel('Flow', { exact: true }).press('n');
    expect(await timeMs()).toBe(changes[0].atMs);
  });

  it('zooms and pans by key, and keeps its zoom in another run', async () => {
    await open();
    const [atMs, [wholeX]] = [await timeMs(), await placeOf(2)];
    await page.getByRole('group', { name: /^Zoom with/ }).press('+');
    await onMap(':scope.zoomed').waitFor();
    const [zoomedX] = await placeOf(2);
    await page.keyboard.press('ArrowLeft');
    await eventually(async () => expect((await placeOf(2))[0]).toBeCloseTo(zoomedX + 60, 0));
    await page.getByLabel('Run', { exact: true }).selectOption({ index: 1 });
    expect((await placeOf(2))[0]).toBeCloseTo(zoomedX + 60, 0);
    expect([await timeMs(), zoomedX === wholeX]).toEqual([atMs, false]);
  });
});

describe('the RSSI chart', () => {
  it('draws each threshold at its level', async () => {
    await open();
    const { y, height } = await onChart('.overlay').boundingBox();
    const { weakDbm, fadingDbm, sensitivityDbm } = recording.thresholds[0];
    const readings = recording.signals.flatMap((one) => one.readings.map(([, dbm]) => dbm));
    const [lowDbm, highDbm] = [
      sensitivityDbm - 2,
      Math.min(Math.max(...readings), sensitivityDbm + 30) + 2,
    ];
    const levels = { '--weak': weakDbm, '--bad': fadingDbm, '--muted': sensitivityDbm };
    for (const [colour, dbm] of Object.entries(levels)) {
      const lineY = y + (height * (highDbm - dbm)) / (highDbm - lowDbm);
      const ink = await inkOf(onChart(':scope'), colour);
      expect(ink.filter(([, inkY]) => Math.abs(inkY - lineY) < 1.5).length).toBeGreaterThan(300);
    }
    for (const hue of [0, 1, 2])
      expect(await inkOf(onChart(':scope'), `--hue-${hue}`)).not.toEqual([]);
  });

  it('names the link behind a reroute, and draws its forecast', async () => {
    await open();
    const list = await page.getByRole('group', { name: 'Path changes' }).textContent();
    expect(list).toMatch(/Link 4 › 1.*falling [\d.]+ dB\/s: −\d+ dBm in 3 s/);
    expect(await inkOf(onChart(':scope'), '--text')).not.toEqual([]);
    await seek(1000);
    expect(await page.getByLabel('Links in use').textContent()).toContain('Not started yet');
  });

  it('opens on the radio that broke, and ends its line at the break', async () => {
    await workspace.run([
      TSX,
      MAIN,
      'sim',
      'beams',
      '--set',
      'traffic.0.rateKbps=200',
      '--report',
      'beams.html',
    ]);
    await open('beams.html');
    expect(await page.getByLabel('Radio').inputValue()).toBe('directional');
    await seek(15_500);
    const [breakX, ink] = [await cursorX(), await inkOf(onChart(':scope'), '--hue-0')];
    expect(ink.filter(([x]) => x > breakX)).toEqual([]);
    expect(ink).not.toEqual([]);
  });

  it('leaves the time alone when a finger scrolls from it, but not when it taps', async () => {
    await open('report.html', 390, true);
    await onChart(':scope').scrollIntoViewIfNeeded();
    const [atMs, box] = [await timeMs(), await onChart(':scope').boundingBox()];
    const [x, y, devTools] = [box.x + 300, box.y + 150, await page.context().newCDPSession(page)];
    const touch = (type, ...touchPoints) =>
      devTools.send('Input.dispatchTouchEvent', { type, touchPoints });
    await touch('touchStart', { x, y });
    for (const upPx of [5, 30, 60]) await touch('touchMove', { x: x + 2, y: y - upPx });
    await touch('touchCancel');
    expect(await timeMs()).toBe(atMs);
    await eventually(async () => {
      await onChart(':scope').tap({ position: { x: 300, y: 100 } });
      expect(await timeMs()).toBeGreaterThan(20_000);
    });
  });

  it('marks each reroute at its time', async () => {
    await open();
    const reroutes = recording.flows[0].changes.filter(({ type }) => type === 'rerouted');
    const marks = await onChart('.mark.early, .mark.late').all();
    expect(reroutes.length).toBeGreaterThan(1);
    expect(marks).toHaveLength(reroutes.length);
    for (const [at, { atMs }] of reroutes.entries()) {
      await seek(atMs);
      expect(await cursorX()).toBeCloseTo((await marks[at].boundingBox()).x, 0);
    }
  });
});

describe('the page', () => {
  it('sets the profiles side by side, with the figures that --json prints', async () => {
    await open();
    const measures = {
      Delivery: (one) => 100 * one.deliveryRatio.mean,
      'Median delay': (one) => one.medianDelayMs.mean,
      'Tail delay': (one) => one.p99DelayMs.mean,
      Overhead: (one) =>
        (8 * (one.routingBytes.mean + one.beaconBytes.mean + one.ackBytes.mean)) / 30_000,
    };
    const tops = new Set();
    for (const [name, measure] of Object.entries(measures)) {
      const panel = page.getByRole('group', { name, exact: true });
      tops.add((await panel.boundingBox()).y);
      expect(await panel.locator('.row span').allTextContents()).toEqual(['auto', 'aodv']);
      for (const [at, text] of (await panel.locator('strong').allTextContents()).entries())
        expect(parseFloat(text.replace(',', '')) / measure(printed.summary[at])).toBeCloseTo(1, 2);
    }
    expect(tops.size).toBe(1);
    const rows = await page
      .getByRole('group', { name: 'Delivery' })
      .locator('strong')
      .allTextContents();
    const runs = printed.runs.map((result) => ({ result, settings: {} }));
    expect(rows.map(numbersIn)).toEqual(
      summaryTable(runs)
        .slice(1)
        .map((row) => numbersIn(row[2])),
    );
    const delivered = page.getByRole('region', { name: 'Each run' }).locator('td:nth-child(4)');
    expect(await delivered.allTextContents()).toEqual(
      printed.runs.map((run) => String(run.delivered)),
    );
  });

  it('keeps the names of scenarios and radios as text', async () => {
    await open();
    expect(await page.title()).toBe(HOSTILE);
    expect(await page.locator('h1').textContent()).toBe(HOSTILE);
    expect(await page.getByLabel('Radio').textContent()).toBe(HOSTILE);
    expect(await page.locator('#x').count()).toBe(0);
  });

  it('keeps the labels of a sweep as text, and does not scroll sideways on a phone', async () => {
    const label = HOSTILE + 'W'.repeat(100);
    const runs = printed.runs.map((result) => ({ result, label, recording }));
    workspace.write('sweep.html', renderReport('W'.repeat(64), runs));
    await open('sweep.html', 320);
    expect(await page.locator('h4').allTextContents()).toEqual(Array(4).fill(label));
    expect(await page.locator('#x').count()).toBe(0);
    expect(await onMap('.node').count()).toBe(4);
    expect(await page.locator('html').evaluate((root) => root.scrollWidth)).toBe(320);
  });

  it.each(['light', 'dark'])('repeats no colour among 24 in the %s theme', async (colorScheme) => {
    const [result] = printed.runs;
    const runs = Array.from({ length: 24 }, (_, at) => ({
      result: { ...result, profile: `p${at}` },
    }));
    workspace.write('many.html', renderReport('many', runs));
    await open('many.html');
    await page.emulateMedia({ colorScheme });
    const colours = await page
      .getByRole('group', { name: 'Delivery' })
      .locator('.bar')
      .evaluateAll((bars) =>
        bars.map((bar) => bar.ownerDocument.defaultView.getComputedStyle(bar).backgroundColor),
      );
    expect(new Set(colours).size).toBe(24);
    expect(colours).not.toContain('rgba(0, 0, 0, 0)');
  });

  it("shows the losses of a sweep's last setup on a phone, without scrolling", async () => {
    const runs = Array.from({ length: 12 }, (_, at) => ({
      result: { ...printed.runs[0], inFlight: 0, drops: { noPath: at } },
      settings: { 'radios.0.shadowingDb': at },
    }));
    workspace.write('losses.html', renderReport('losses', runs));
    await open('losses.html', 390);
    const last = page.locator('.drops .count span').last();
    const { x, width } = await last.boundingBox();
    expect(await last.textContent()).toBe('11');
    expect(x + width).toBeLessThan(390);
    expect(await page.locator('.drop-reasons').textContent()).toContain('noPath A packet waited');
  });

  it('gives the figures of runs that were not recorded', async () => {
    workspace.write(
      'bare.html',
      renderReport(
        'bare',
        printed.runs.map((result) => ({ result })),
      ),
    );
    await open('bare.html');
    expect(await page.getByRole('region', { name: 'Replay' }).textContent()).toContain(
      'No run was recorded',
    );
    expect(await page.locator('.row').count()).toBe(8);
  });
});
