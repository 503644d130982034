import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

it('the demo kills a relay and loses nothing', async () => {
  const { stdout } = await promisify(execFile)('node_modules/.bin/tsx', [
    'agent/lab/loopback-demo.ts',
  ]);
  expect(stdout).toMatch(/Killing node [23][^]*moved to 1 > [23] > 4/);
  expect(stdout).toContain('Sent 2000, received 2000, lost 0, duplicated 0.');
});
