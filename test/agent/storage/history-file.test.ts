import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import sqlite from 'node-sqlite3-wasm';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { HistoryFile } from '../../../agent/storage/history-file.js';
import { Workspace } from '../../support/processes.js';
import { Recording, START_MS } from '../../support/recorded.js';

const GOLDEN = new URL('../../golden/history-1.sqlite', import.meta.url);
let workspace, folder, path;

const open = (network = 'default') =>
  new HistoryFile(folder, network, { keepMs: 1e9, maxBytes: 1e9 });
const edited = (edit) => {
  const bytes = readFileSync(GOLDEN);
  writeFileSync(path, edit(bytes) ?? bytes);
};

beforeEach(() => {
  workspace = new Workspace();
  folder = workspace.path("it's here");
  path = `${folder}/history.sqlite`;
  mkdirSync(folder);
});
afterEach(() => workspace.close());

test('a history of format 1 opens whole', async () => {
  copyFileSync(GOLDEN, path);
  const run = new Recording({ folder, startMs: START_MS + 3_600_000 });
  expect(run.history.moment(START_MS + 31_000).nodes).toMatchObject([
    { id: 1, name: 'mast', health: 'online', troubles: ['radio wlan0: it was unplugged'] },
    { id: 2, name: 'Łódź', health: 'offline' },
  ]);
  expect(run.history.detail(1, START_MS + 31_000).state.uptimeMs).toBe(90_000);
  expect(run.history.trails(60_000, START_MS + 60_000)[0].points).toHaveLength(12);
  const events = await run.events({ node: 1 });
  expect(events.map(({ type }) => type)).toEqual(['cleared', 'warning', 'radioFault']);
  run.history.close();
});

test.each([
  ['text', () => writeFileSync(path, 'hello'), 'is not an SQLite database'],
  ['an empty file', () => writeFileSync(path, ''), 'is not an SQLite database'],
  ['half a file', () => edited((bytes) => bytes.subarray(0, bytes.length / 2)), 'is damaged'],
  ['a spoilt page', () => edited((bytes) => bytes.fill(7, 5 * 4096, 6 * 4096)), 'is damaged'],
  ['a later format', () => edited((bytes) => void bytes.writeUInt32BE(2, 60)), 'upgrade Forehop'],
  ['a log without its file', () => writeFileSync(`${path}-wal`, 'x'), 'is missing'],
  [
    "another program's database",
    () => {
      const database = new sqlite.Database(path);
      database.exec('CREATE TABLE events (id)');
      database.close();
    },
    "another program's database",
  ],
])('%s is refused by name, and left as it is', (_, prepare, finding) => {
  prepare();
  const content = () =>
    readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`, 'hex')]);
  const before = content();
  expect(open).toThrow(new RegExp(`history.sqlite .*${finding}`));
  expect(content()).toEqual(before);
});

test('a history serves one network, and one monitor at a time', () => {
  const first = open();
  expect(open).toThrow('is in use by another monitor');
  first.close();
  expect(() => open('other')).toThrow('holds the history of network default, not other');
  open().close();
});

test('a file in place of the folder is refused', () => {
  folder = workspace.write('notes', 'mine');
  expect(open).toThrow('--data-dir must name a folder');
});
