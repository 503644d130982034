import { copyFileSync, mkdirSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { OldRelease } from '../support/old-release.js';
import { freePort, Workspace } from '../support/processes.js';
import { Mosquitto } from './support/mosquitto.js';

function newWorkspace() {
  const workspace = new Workspace();
  onTestFinished(() => workspace.close());
  return workspace;
}

/** What the program sees with the package in this folder. */
async function seenWith(packageFolder, brokerUrl) {
  const workspace = newWorkspace();
  mkdirSync(workspace.path('node_modules'));
  symlinkSync(packageFolder, workspace.path('node_modules/forehop'));
  symlinkSync(resolve('node_modules/mqtt'), workspace.path('node_modules/mqtt'));
  copyFileSync('test/system/support/program-of-0.1.0.js', workspace.path('program.mjs'));
  const args = [brokerUrl, await freePort(), await freePort()];
  const { code, stdout, stderr } = await workspace.run([process.execPath, 'program.mjs', ...args]);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Each field's path with its type. Which reasons have dropped something differs from run to run. */
function fieldsOf(value, path = '') {
  if (typeof value !== 'object' || !value || path.endsWith('.drops'))
    return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, inner]) =>
    fieldsOf(inner, Array.isArray(value) ? `${path}[]` : `${path}.${key}`),
  );
}

it('a program for 0.1.0 runs unchanged, and finds every export and field that it found then', async () => {
  const release = new OldRelease();
  onTestFinished(() => release.remove());
  release.buildCommand();
  const { urls } = await Mosquitto.start(newWorkspace());
  const [before, now] = await Promise.all(
    [release.folder, resolve('.')].map((folder) => seenWith(folder, urls.open)),
  );
  for (const seen of [before, now])
    expect(seen).toMatchObject({
      granted: { path: [1, 2], rateKbps: 64 },
      datagram: { from: 2, text: 'hello' },
      socket: { ping: { id: 7, result: { path: [2, 1] } }, send: { result: { accepted: true } } },
      topics: { availability: 'online', response: { transaction: 'a1', ok: true } },
    });
  expect(before.exports.filter((name) => !now.exports.includes(name))).toEqual([]);
  const fields = new Set(fieldsOf(now));
  expect(fieldsOf(before).filter((field) => !fields.has(field))).toEqual([]);
});
