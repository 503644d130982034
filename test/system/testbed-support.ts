import { mkdirSync } from 'node:fs';
import { expect } from 'vitest';
import { eventually, FOREHOP } from '../support/processes.js';

export const configOf = (workspace, id) => workspace.path(`bed/node${id}.yaml`);

/** Settles once its agents can be started. `outcome` is its exit code with its result. */
export async function startTestbed(workspace, scenario, ...flags) {
  mkdirSync(workspace.path('bed'));
  const command = [FOREHOP, 'testbed', scenario, '--dir', 'bed', '--wait', '30', '--json'];
  const testbed = workspace.start([process.execPath, ...command, ...flags]);
  await eventually(() => expect(testbed.stderr).toContain('Waiting up to'));
  const outcome = testbed.done.then(({ code, stdout, stderr }) => ({
    code,
    ...(stdout ? JSON.parse(stdout) : { stderr }),
  }));
  return Object.assign(testbed, { outcome });
}

export function startAgent(workspace, id) {
  return workspace.start([process.execPath, FOREHOP, 'run', '-c', configOf(workspace, id)]);
}
