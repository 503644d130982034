import { afterAll, expect, it } from 'vitest';
import { eventually, Workspace } from '../support/processes.js';
import { configOf, startAgent, startTestbed } from './testbed-support.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

it('a real agent on Bluetooth, serial links and GNSS leaves a fading link, and loses nothing', async () => {
  const testbed = await startTestbed(workspace, 'handover');
  const agent = startAgent(workspace, 1);
  await eventually(async () => {
    const { stdout } = await workspace.forehop('status', '--json', '-c', configOf(workspace, 1));
    const { position, neighbors } = JSON.parse(stdout);
    expect(position.eastMps).toBeCloseTo(10, 1);
    for (const radio of ['bluetooth', 'serial-2'])
      expect(neighbors).toContainEqual(
        expect.objectContaining({ id: 2, radio, up: true, rssiDbm: expect.any(Number) }),
      );
  }, 60_000);

  expect(await testbed.outcome, agent.stderr).toMatchObject({
    code: 0,
    sent: 270,
    delivered: 270,
    expectations: [
      { expected: 'packets lost: at most 0', met: true },
      { expected: 'reroutes for fading by node 1: at least 1', met: true },
      { expected: 'paths through node 3: at least 1', met: true },
    ],
  });
});
