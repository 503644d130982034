import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { Fleet } from '../../agent/fleet/monitor/fleet.js';
import { History } from '../../agent/fleet/monitor/history/history.js';
import { MonitorServer } from '../../agent/fleet/monitor/server.js';
import { openBasemap } from '../../agent/storage/map-source.js';
import { systemClock } from '../../radios/system.js';
import { inkOf, launchChromium, watchForTrouble } from '../support/browser.js';
import { pngTile, tilesAround, vectorTile, writeMbtiles } from '../support/map-files.js';
import { eventually, FOREHOP, Workspace } from '../support/processes.js';
import { HOSTILE_NAME, publish, stateOf, STATUS } from '../support/reported.js';

const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
let browser, page, trouble;

async function open(url, options = { viewport: { width: 1280, height: 800 } }) {
  trouble = [];
  // Nodes then jump to their places, which spares a busy machine.
  page = await browser.newPage({ ...options, reducedMotion: 'reduce' });
  watchForTrouble(page, url, trouble);
  await page.goto(url);
}

async function close() {
  const seen = [...trouble];
  await page.close();
  expect(seen, 'errors and requests').toEqual([]);
}

const region = (name) => page.getByRole('region', { name, exact: true });
const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click();
const onMap = (selector) => page.getByRole('img', { name: 'Map of the network' }).locator(selector);
const shows = (locator, text) =>
  eventually(async () => expect(await locator.textContent()).toMatch(text));
const counts = (locator, count) =>
  eventually(async () => expect(await locator.count()).toBe(count));
const tableIds = async () =>
  (await region('Nodes').locator('tbody small').allTextContents()).join('');

async function placeOf(id) {
  const { x, y, width, height } = await onMap(`[data-node="${id}"] .body`).boundingBox();
  return { x: x + width / 2, y: y + height / 2 };
}

beforeAll(async () => (browser = await launchChromium()));
afterAll(() => browser?.close());

describe('the demo', () => {
  const workspace = new Workspace();
  let url;

  beforeAll(async () => {
    const demo = workspace.start([process.execPath, FOREHOP, 'demo', '--listen', '0']);
    url = await eventually(() => /http:\S+/.exec(demo.stdout)[0]);
  });
  afterEach(close);
  afterAll(() => workspace.close());

  const figure = async (name) =>
    Number((await page.locator(`.demo dt:text-is("${name}") + dd`).textContent()).replace(',', ''));
  const movesNorth = (id, past) =>
    eventually(async () => expect((await placeOf(id)).y).toBeLessThan((await placeOf(past)).y - 5));

  it('reroutes round a killed relay, which can be revived', async () => {
    await open(url);
    await press('Kill a relay');
    const id = await onMap('.node.dead').getAttribute('data-node');
    // It is drawn as a relay for as long as the stream's path leads through it.
    await counts(onMap('.node.dead.relay'), 0);
    await shows(region('Events'), /moved to .* because/);
    await shows(region('Map'), /Rerouted \d+\ss ago/);
    await counts(region('Trouble').locator(`[data-key="${id}"]`), 1);
    const sent = await figure('Sent');
    await eventually(async () => expect(await figure('Sent')).toBeGreaterThan(sent));
    expect(await figure('Lost')).toBeLessThan(sent / 10);

    await region('Trouble').locator(`[data-key="${id}"] button`).focus();
    await page.keyboard.press('Enter');
    await region('Chosen node').getByRole('button', { name: 'Revive' }).press('Enter');
    await counts(onMap('.node.dead'), 0);
    await page.keyboard.press('Escape');

    // Nodes 2 and 10 are on a line from east to west.
    const { x, y } = await placeOf(2);
    await page.mouse.move(x, y);
    await page.mouse.down();
    await page.mouse.move(x, y - 40, { steps: 2 });
    await page.mouse.up();
    await movesNorth(2, 10);
  });

  it('moves a node by finger and by button, with the counts in view on a phone', async () => {
    await open(url, PHONE);
    await counts(onMap('.node'), 12);
    const [{ x, y }, devTools] = [await placeOf(3), await page.context().newCDPSession(page)];
    const touch = (type, ...touchPoints) =>
      devTools.send('Input.dispatchTouchEvent', { type, touchPoints });
    await touch('touchStart', { x, y });
    await touch('touchMove', { x, y: y - 30 });
    await touch('touchEnd');
    await movesNorth(3, 11);

    await region('Nodes').locator('[data-key="12"] button').click();
    await press('Move north');
    await movesNorth(12, 1);
    await page.evaluate('scrollTo(0, 5000)');
    expect((await region('Demo').boundingBox()).y).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  });

  it('says why the stream has stopped, and shows no healthy count meanwhile', async () => {
    await open(url);
    await region('Nodes').locator('[data-key="1"] button').click();
    await press('Kill');
    await shows(region('Demo'), 'its source, node 1, is off');
    await shows(region('Chosen node'), /Offline.*It is switched off/);
    await counts(region('Demo').locator('.good'), 0);
    await eventually(async () => {
      const pause = await region('Demo').locator('dd').last().textContent();
      expect(pause).toMatch(/^\d+,\d+ ms/);
    });
    await press('Revive all');
    await shows(region('Demo'), 'Try to break the stream');
  });
});

describe('the monitor', () => {
  let fleet, history, server, port, pushing;

  const warn = (text) => trouble.push(text);

  async function serve(basemap) {
    server = new MonitorServer(fleet, history, { version: '1', warn, basemap });
    port = await server.listen({ host: '127.0.0.1', port });
  }

  /** Nodes in a row, each linked to the one before. None goes stale while a test runs. */
  function report(id, changes = {}) {
    const neighbors = [{ ...STATUS.neighbors[0], id: id - 1 || 2 }];
    const position = { ...STATUS.position, longitudeDeg: id / 1000 };
    const usual = { name: `van-${id}`, neighbors, position, flows: [], intervalMs: 600_000 };
    publish(fleet, id, 'state', stateOf(id, { ...usual, ...changes }));
  }

  beforeEach(async () => {
    port = 0;
    fleet = new Fleet(systemClock, 'default', 'broker:1883');
    history = new History(fleet, { clock: systemClock, wallClock: Date.now, warn });
    fleet.setBroker(undefined);
    await serve();
    pushing = setInterval(() => server.push(), 50);
    await open(`http://127.0.0.1:${port}/`);
  });

  afterEach(async () => {
    clearInterval(pushing);
    await close().finally(() => server.close());
  });

  it('says when it has no data, no broker or no monitor, and then shows nothing as healthy', async () => {
    await shows(region('Map'), /No data yet.*no reports of network “default”/);
    for (const id of [1, 2]) report(id);
    await shows(page.getByRole('banner'), '2 healthy');

    fleet.setBroker('the connection was lost');
    await shows(page.getByRole('alert'), 'Broker lost The connection was lost.');
    await counts(onMap('.node.stale .badge'), 2);
    expect(await onMap('.link.good').getAttribute('d')).toBe('');
    fleet.setBroker(undefined);
    await shows(page.getByRole('banner'), '2 healthy');

    await server.close();
    await shows(page.getByRole('alert'), 'Monitor unreachable');
    await shows(page.getByRole('banner'), /0 healthy.*2 stale/);
    await serve();
    await shows(page.getByRole('banner'), '2 healthy');
    expect(await page.getByRole('alert').isVisible()).toBe(false);
    trouble = trouble.filter((text) => !text.includes('net::ERR_'));
  });

  it('lists what is in trouble and why, and sorts and searches the nodes', async () => {
    const [flow, link] = [STATUS.flows[0], STATUS.neighbors[0]];
    report(1, { flows: [{ ...flow, rateKbps: 16 }], neighbors: [{ ...link, trouble: 'fading' }] });
    for (const id of [2, 3]) report(id);
    report(10, { position: undefined });
    publish(fleet, 3, 'availability', 'offline');
    await shows(
      region('Trouble'),
      /van-3.*Offline.*van-1.*16 of the 64.*van-1 #1 to van-2.*about to break/,
    );
    await counts(onMap('.node.dead .badge'), 1);
    await counts(onMap('[data-node="10"] .guess'), 1);
    expect(await tableIds()).toBe(' #3 #1 #2 #10');
    await press('Node');
    expect(await tableIds()).toBe(' #1 #2 #3 #10');
    await press('Node');
    expect(await tableIds()).toBe(' #10 #3 #2 #1');
    await region('Nodes').getByRole('searchbox').fill('VAN offline');
    expect(await tableIds()).toBe(' #3');

    // The map shifts until the node without a position has settled.
    await eventually(async () => {
      const { x, y } = await placeOf(1);
      await page.mouse.click(x, y);
      expect(await page.locator('.detail:visible h2').allTextContents()).toEqual(['van-1 #1']);
    });
    await shows(page.getByRole('group', { name: 'Flows' }).locator('tbody'), '1 > 2granted6416');
    await shows(page.getByRole('group', { name: 'Neighbours' }), /van-2.*fading/);
    const chart = page.getByRole('img', { name: 'RSSI history' });
    await eventually(async () => expect(await inkOf(chart, '--hue-0')).not.toEqual([]));
  });

  it('pages through the events, and plays from a past moment until it is live again', async () => {
    for (const id of [1, 2]) report(id);
    const fault = { type: 'radioFault', radio: 'wlan0', node: 1, time: '' };
    for (let seq = 1; seq <= 70; seq++)
      publish(fleet, 1, 'event', { ...fault, seq, problem: `fault ${seq};` });
    await shows(region('Events'), /fault 70;.*fault 11;$/);
    await press('Older events');
    await shows(region('Events'), /fault 10;.*fault 1;/);
    await press('Newer events');
    await shows(region('Events'), 'fault 70;');
    await press('10 s earlier');
    await shows(page.locator('.pinned'), /Replay .* ago/);
    await press('Play');
    await shows(page.getByRole('banner'), /2 healthy.*Live/);
  });

  it('draws the nodes on a vector map from a file, and on tiles from a server', async () => {
    const workspace = new Workspace();
    const asked = [];
    const tileServer = createServer((request, response) => {
      asked.push(request.url);
      response.end(pngTile([200, 220, 180]));
    });
    await once(tileServer.listen(0, '127.0.0.1'), 'listening');
    const tileUrl = `http://127.0.0.1:${tileServer.address().port}`;
    const place = { latitudeDeg: 46.5, longitudeDeg: 7.9 };
    const metadata = { format: 'pbf', json: '{"vector_layers":[{"id":"water"}]}' };
    const file = writeMbtiles(
      workspace.path('map'),
      tilesAround(place, [17], 2),
      vectorTile('water'),
      metadata,
    );
    const reopen = async (basemap) => {
      await close();
      await server.close();
      await serve(basemap);
      await open(`http://127.0.0.1:${port}/`);
    };
    const vectors = await openBasemap(file);
    try {
      report(1, { position: { ...STATUS.position, ...place } });
      await reopen(vectors);
      await eventually(async () => expect(await inkOf(region('Map'), '#c3dcee')).not.toEqual([]));

      await reopen(await openBasemap(`${tileUrl}/{z}/{x}/{y}.png`, '© Ours'));
      await shows(region('Map'), '© Ours');
      const [under] = tilesAround(place, [18], 0);
      const tile = await page
        .locator(`img.leaflet-tile-loaded[src$="${under.join('/')}.png"]`)
        .boundingBox();
      const [{ x, y }, [fine]] = [await placeOf(1), tilesAround(place, [26], 0)];
      // The node stands on the very pixel of its tile that its position names.
      expect(Math.hypot(x - tile.x - (fine[1] % 256), y - tile.y - (fine[2] % 256))).toBeLessThan(
        2,
      );
      expect(asked).toContain(`/${under.join('/')}.png`);
      trouble = trouble.filter((text) => !text.startsWith(tileUrl));
    } finally {
      vectors.close();
      tileServer.close().closeAllConnections();
      await workspace.close();
    }
  });

  it('follows the chosen node while the map is zoomed', async () => {
    for (const id of [1, 2, 9]) report(id);
    await region('Nodes').locator('[data-key="2"] button').click();
    for (let step = 0; step < 4; step++) await press('Zoom in');
    await counts(onMap('[data-node="9"]'), 0);
    await counts(onMap('[data-node="2"]'), 1);
    report(2, { position: { ...STATUS.position, longitudeDeg: 0.0088 } });
    await counts(onMap('[data-node="9"]'), 1);
    expect(await onMap('[data-node="2"]').count()).toBe(1);
  });

  it('keeps the id, the banner and the focus in view on a phone, and explains drops', async () => {
    const counters = { ...STATUS.counters, drops: { noPath: 3, constructor: 1 } };
    report(1, { name: 'W'.repeat(60), counters });
    await page.setViewportSize(PHONE.viewport);
    await region('Nodes').locator('tbody button').click();
    await shows(
      page.getByRole('group', { name: 'Packets' }),
      /noPath 3 A packet waited.*constructor 1 $/,
    );
    for (const label of [region('Nodes').locator('tbody button'), page.locator('.detail h2')]) {
      const [whole, id] = [await label.boundingBox(), await label.locator('small').boundingBox()];
      expect(id.x + id.width).toBeLessThanOrEqual(whole.x + whole.width + 1);
    }
    for (const key of ['Tab', 'Shift+Tab'])
      for (let press = 0; press < 9; press++) {
        await page.keyboard.press(key);
        expect(await page.locator('.detail:focus-within').count()).toBe(1);
      }
    fleet.setBroker('the connection was lost');
    await shows(page.getByRole('alert'), 'Broker lost');
    await page.evaluate('scrollTo(0, 5000)');
    expect((await page.getByRole('alert').boundingBox()).y).toBe(0);
  });

  it('keeps names and warnings as text, and within the width of a phone', async () => {
    const text = HOSTILE_NAME + 'W'.repeat(80);
    report(1, {
      name: HOSTILE_NAME,
      warnings: [text],
      radios: [{ ...STATUS.radios[0], name: text }],
    });
    const event = { type: 'radioFault', radio: text, problem: text, node: 1, seq: 1, time: '' };
    publish(fleet, 1, 'event', event);
    await page.setViewportSize(PHONE.viewport);
    await region('Nodes').locator('tbody button').click();
    await shows(page.getByRole('group', { name: 'Radios' }), text);
    for (const name of ['Trouble', 'Events']) await shows(region(name), text);
    await shows(region('Nodes'), HOSTILE_NAME);
    await shows(onMap('.caption'), '<img src=x');
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  });
});
