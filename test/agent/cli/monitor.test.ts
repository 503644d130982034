import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, expect, test } from 'vitest';
import { Workspace } from '../../support/processes.js';

const workspace = new Workspace();
const taken = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
await once(taken, 'listening');
const { port } = taken.address();
const BROKER = ['--broker', `mqtt://127.0.0.1:${port}`];

afterAll(() => (taken.close(), workspace.close()));

test.each([
  [2, ['--broker', 'http://me:secret@127.0.0.1'], '--broker must be a URL'],
  [2, [...BROKER, '--network', 'a/#'], '1 to 64 letters'],
  [2, [...BROKER, '--listen', `0.0.0.0:${port}`], 'needs a token'],
  [2, [...BROKER, '--token', 'secret'], 'a token must be 16'],
  [2, [...BROKER, '--ca-file', 'missing.crt'], '--ca-file is for TLS'],
  [1, [...BROKER, '--listen', `${port}`], 'another program listens there'],
])('forehop monitor exits with %i and the cure: %#', async (status, args, cure) => {
  const { code, stderr } = await workspace.forehop('monitor', ...args);
  expect([code, stderr]).toEqual([status, expect.stringContaining(cure)]);
  expect(stderr).not.toMatch(/secret|\n\s+at /);
});
