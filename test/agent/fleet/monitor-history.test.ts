import { cpSync, readdirSync, statSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../agent/fleet/monitor/history/retention.js';
import { Workspace } from '../../support/processes.js';
import { Recording, START_MS } from '../../support/recorded.js';
import { publish, stateOf, STATUS } from '../../support/reported.js';

let workspace, run, seq;

function start(options = {}) {
  run?.history.close();
  run = new Recording({ folder: workspace.path('data'), ...options });
}

/** The node has run since a minute before START_MS, and drives east at a degree a day. */
function report(id, changes = {}) {
  const elapsedMs = run.wallMs - START_MS;
  const position = { ...STATUS.position, longitudeDeg: elapsedMs / DAY_MS };
  publish(
    run.fleet,
    id,
    'state',
    stateOf(id, { uptimeMs: 60_000 + elapsedMs, position, ...changes }),
  );
}

const tell = (node, event) =>
  publish(run.fleet, node, 'event', { ...event, node, seq: seq++, time: 'then' });
const fault = (node, problem) => tell(node, { type: 'radioFault', radio: 'wlan0', problem });
const texts = async (query) => (await run.events(query)).map(({ text }) => text);
const nodeAt = (elapsedMs, id = 1) =>
  run.history.moment(START_MS + elapsedMs).nodes.find((node) => node.id === id);

function drive(forMs, intervalMs, changes = () => ({})) {
  for (const endMs = run.wallMs + forMs; run.wallMs < endMs; run.pass(intervalMs))
    report(1, { intervalMs, ...changes() });
}

beforeEach(() => {
  [workspace, run, seq] = [new Workspace(), undefined, 1];
  start();
});
afterEach(() => (run.history.close(), workspace.close()));

describe('a past moment', () => {
  test('has each node as it was, with its report and the signal before', () => {
    drive(MINUTE_MS, 5000);
    drive(10_000, 5000, () => ({ warnings: ['radio wlan0: it is gone'] }));
    drive(MINUTE_MS, 5000);
    run.pass(20_000);
    expect(nodeAt(59_000)).toMatchObject({
      health: 'online',
      troubles: [],
      sampledAtMs: START_MS + 55_000,
    });
    expect(nodeAt(61_000).troubles).toEqual(['radio wlan0: it is gone']);
    expect(nodeAt(150_000)).toMatchObject({ health: 'stale', troubles: ['its report is overdue'] });
    expect(nodeAt(-1)).toBeUndefined();
    const { state, signals } = run.history.detail(1, START_MS + 61_000);
    expect([state.uptimeMs, signals[0].samples.length]).toEqual([120_000, 13]);
  });

  test('has a node that has been silent for hours, but none that was removed', () => {
    for (const id of [1, 2]) report(id);
    publish(run.fleet, 1, 'availability', 'offline');
    run.pass(5000);
    publish(run.fleet, 2, 'state', '');
    for (let minute = 0; minute < 180; minute++) run.pass(MINUTE_MS);
    expect(nodeAt(1000, 2).health).toBe('online');
    for (const atMs of [6000, 2.9 * HOUR_MS])
      expect(run.history.moment(START_MS + atMs).nodes).toMatchObject([
        { id: 1, health: 'offline' },
      ]);
  });

  test('shows nothing as healthy at a time when the monitor was not running', () => {
    drive(MINUTE_MS, 5000);
    start({ startMs: START_MS + HOUR_MS });
    drive(MINUTE_MS, 5000);
    expect(run.history.moment(START_MS + HOUR_MS / 2)).toMatchObject({
      isRecorded: false,
      nodes: [{ health: 'stale' }],
    });
    expect([nodeAt(30_000).health, nodeAt(HOUR_MS + 30_000).health]).toEqual(['online', 'online']);
    expect(run.history.view.spans).toHaveLength(2);
  });

  test('has trails with the signal along them, which end at that moment', () => {
    drive(20 * MINUTE_MS, 5000);
    const [{ points }] = run.history.trails(10 * MINUTE_MS, START_MS + 15 * MINUTE_MS);
    expect(points).toHaveLength(121);
    const [atMs, , longitudeDeg, rssiDbm] = points.at(-1);
    expect([atMs - START_MS, rssiDbm]).toEqual([
      15 * MINUTE_MS,
      Math.round(STATUS.neighbors[0].rssiDbm),
    ]);
    expect(longitudeDeg).toBeCloseTo(15 / 1440, 6);
  });
});

describe('the events', () => {
  test('include a warning that came and went, once, though its figures changed', async () => {
    report(1);
    for (const lost of [5, 7.5, 9])
      report(1, { warnings: [`flow 3 loses ${lost}%`, 'radio sik0: no', 'radio sik1: no'] });
    report(1, { warnings: ['radio sik0: no'] });
    expect((await texts({ node: 1, filter: 'warnings' })).reverse()).toEqual([
      ...['warning: flow 3 loses 5%', 'warning: radio sik0: no', 'warning: radio sik1: no'],
      ...['cleared: flow 3 loses 5%', 'cleared: radio sik1: no'],
    ]);
  });

  test('include a restart, also one while the monitor was off, but not a late report', async () => {
    drive(MINUTE_MS, 5000);
    report(1, { uptimeMs: 110_000, sampleAgeMs: 10_000 });
    expect(await texts({ type: 'restart' })).toEqual([]);
    report(1, { uptimeMs: 900 });
    run.pass(1000);
    start({ startMs: START_MS + DAY_MS });
    report(1, { uptimeMs: HOUR_MS });
    expect(await texts({ type: 'restart' })).toHaveLength(2);
  });

  test('tell of a node that left while the monitor was off, and not of those that stayed', async () => {
    for (const id of [1, 2]) report(id, { warnings: ['it is hot'] });
    run.pass(1000);
    start({ startMs: START_MS + HOUR_MS });
    run.pass(4000);
    drive(MINUTE_MS, 5000, () => ({ warnings: ['it is hot'] }));
    const events = await run.events({ after: 1000 * (START_MS + HOUR_MS) });
    expect(events).toMatchObject([{ node: 2, type: 'stale' }]);
  });

  test('keep their own fields, and are found behind any number of link changes', async () => {
    fault(7, 'it was unplugged');
    for (let count = 0; count < 21_000; count++)
      tell(7, { type: 'linkDown', neighbor: 2, radio: 'wlan0' });
    const found = [{ node: 7, type: 'radioFault', problem: 'it was unplugged', nodeTime: 'then' }];
    run.pass(2000);
    expect(await run.events({ words: ['UNPLUGGED'] })).toMatchObject(found);
    expect(await run.events({ node: 7, filter: 'notable' })).toMatchObject(found);
  });

  test.each(["'; DROP TABLE events; --", '100%', 'a_c', '*', '[a-z]', '?', 'ŁÓDŹ', ']^'])(
    'are searched for %s as text',
    async (word) => {
      report(1, { name: `x${word.toLowerCase()}x` });
      report(2, { name: 'abc 1000' });
      for (const node of [1, 2]) fault(node, 'gone');
      expect(await run.events({ words: [word] })).toMatchObject([{ node: 1 }]);
    },
  );
});

describe('the limits', () => {
  test('old samples are thinned, but keep each change of health, and all ends at the greatest age', async () => {
    start({ folder: workspace.path('short'), keepMs: 5 * DAY_MS });
    drive(125_000, 5000);
    fault(1, 'gone');
    tell(1, { type: 'linkDown', neighbor: 2, radio: 'wlan0' });
    tell(1, { type: 'granted', flow: 1, destination: 2, path: [1, 2], rateKbps: 8, delayMs: 1 });
    expect(await texts({ node: 1, filter: 'notable' })).toHaveLength(2);
    drive(5000, 5000, () => ({ warnings: ['it is hot'] }));
    drive(30 * MINUTE_MS, 5000);
    const sampledAt = (atMs) => nodeAt(atMs).sampledAtMs - START_MS;
    expect(sampledAt(100_000)).toBe(100_000);
    drive(7 * HOUR_MS, HOUR_MS);
    expect([sampledAt(100_000), sampledAt(126_000)]).toEqual([60_000, 125_000]);
    drive(3 * DAY_MS, HOUR_MS);
    expect([sampledAt(100_000), sampledAt(126_000), sampledAt(1_100_000)]).toEqual([
      0, 125_000, 595_000,
    ]);
    expect((await run.events({ node: 1 })).map(({ type }) => type)).toEqual([
      'cleared',
      'warning',
      'radioFault',
    ]);
    drive(2 * DAY_MS, HOUR_MS);
    expect([nodeAt(126_000), await run.events()]).toEqual([undefined, []]);
  });

  test('the file stays within its size, by shortening the history', async () => {
    const [folder, maxBytes] = [workspace.path('small'), 8.5e6];
    start({ folder, maxBytes });
    fault(1, 'gone');
    for (let round = 0; round < 200; round++, run.pass(5000))
      for (let id = 1; id <= 20; id++) report(id);
    expect([
      nodeAt(995_000).sampledAtMs - START_MS,
      nodeAt(100_000).sampledAtMs - START_MS,
    ]).toEqual([995_000, 60_000]);
    expect(await texts({ type: 'radioFault' })).toHaveLength(1);
    const sizes = () => readdirSync(folder).map((name) => statSync(`${folder}/${name}`).size);
    expect(sizes().reduce((a, b) => a + b)).toBeLessThan(maxBytes);
    start({ folder, maxBytes });
    expect(statSync(`${folder}/history.sqlite`).size).toBeLessThan(0.5e6);
  });
});

describe('a fault', () => {
  test('of the process loses no more than the last seconds', async () => {
    drive(MINUTE_MS, 250);
    fault(1, 'gone');
    drive(2250, 250);
    cpSync(workspace.path('data'), workspace.path('as a crash leaves it'), { recursive: true });
    start({ folder: workspace.path('as a crash leaves it'), startMs: START_MS + HOUR_MS });
    expect([nodeAt(MINUTE_MS).health, await texts({ type: 'radioFault' })]).toEqual([
      'online',
      ['radio wlan0: gone'],
    ]);
  });

  test('of the disk stops the recording with one warning, and events wait for its end', async () => {
    let database;
    start({ wrap: (file) => ((database = file.open()), file) });
    drive(10_000, 5000);
    database.exec('PRAGMA query_only = true');
    drive(30_000, 5000);
    fault(1, 'gone');
    expect([run.warnings.length, run.history.view.problem]).toEqual([
      1,
      expect.stringContaining('history.sqlite'),
    ]);
    expect(await texts({ type: 'radioFault' })).toHaveLength(1);
    database.exec('PRAGMA query_only = false');
    drive(30_000, 5000);
    expect(run.history.view.problem).toBeUndefined();
    expect([5000, 30_000, 60_000].map((atMs) => nodeAt(atMs).health)).toEqual([
      'online',
      'stale',
      'online',
    ]);
    start({ startMs: START_MS + HOUR_MS });
    expect(await texts({ type: 'radioFault' })).toHaveLength(1);
  });

  test('of the clock, which is set back, leaves the record in order', async () => {
    fault(1, 'first');
    run.pass(3000);
    start({ startMs: 0 });
    fault(1, 'second');
    run.startMs -= DAY_MS;
    fault(1, 'third');
    expect((await texts({ node: 1 })).join()).toMatch(/third.*second.*first/);
    expect(run.warnings).toEqual([expect.stringContaining("ahead of this machine's clock")]);
  });
});
