import { afterAll, expect, it } from 'vitest';
import { Workspace } from '../support/processes.js';
import { startAgent, startTestbed } from './testbed-support.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

it('a real agent turns the emulated rotator until its beam can carry a flow', async () => {
  const scenario = workspace.write('s.json', {
    durationS: 15,
    nodes: { type: 'line', count: 2, spacingM: 200 },
    radios: [
      { preset: 'ideal', role: 'control', reservableKbps: 1 },
      { device: 'serial', role: 'data', pairs: [[1, 2]], antenna: { nodes: 1, slewDegPerS: 60 } },
    ],
    traffic: {
      type: 'constant',
      from: 1,
      to: 2,
      packetsPerS: 5,
      startS: 10,
      stopS: 12,
      qos: 'fixed',
    },
    expect: { maxLost: 0 },
  });
  const testbed = await startTestbed(workspace, scenario, '--node', '1');
  const agent = startAgent(workspace, 1);
  expect(await testbed.outcome, agent.stderr).toMatchObject({ code: 0, delivered: 10 });
  expect(agent.stderr).toContain('link to node 2 is up on serial-2');
});
