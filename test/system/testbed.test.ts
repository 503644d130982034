// Real agent processes in a simulated world that runs in real time.
import { existsSync, readFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { eventually, Workspace } from '../support/processes.js';
import { configOf, startAgent, startTestbed } from './testbed-support.js';

let workspace;
beforeEach(() => (workspace = new Workspace()));
afterEach(() => workspace.close());

const flow = (from, to, more = {}) => ({
  ...{ type: 'constant', from, to, packetBytes: 100, packetsPerS: 5, startS: 0.5, stopS: 2.5 },
  ...more,
});

/** Node 2 is the only way between the others. */
const CHAIN = {
  durationS: 5,
  nodes: { type: 'line', count: 3, spacingM: 200 },
  radios: {
    device: 'serial',
    pairs: [
      [1, 2],
      [2, 3],
    ],
  },
  traffic: [flow(1, 3), flow(2, 1, { qos: 'fixed' }), flow(3, 2)],
  expect: { maxLost: 0, pathsThrough: 2 },
  testbed: { nodes: { id: 2 } },
};

const testbedWith = (changes, ...flags) =>
  startTestbed(workspace, workspace.write('s.json', { ...CHAIN, ...changes }), ...flags);

describe('forehop testbed', () => {
  it('carries traffic through, from and to an agent on TCP ports', async () => {
    const testbed = await testbedWith({}, '--expose', 'tcp');
    const { radios, position } = parse(readFileSync(configOf(workspace, 2), 'utf8'));
    for (const { path } of [...radios, position]) expect(path).toMatch(/^tcp:\/\/127\.0\.0\.1:/);
    startAgent(workspace, 2);
    expect(await testbed.outcome).toMatchObject({
      code: 0,
      sent: 30,
      delivered: 30,
      realNodes: [{ id: 2, packets: { sent: 10, delivered: 10 } }],
    });
  });

  it('relays through a board on real serial ports, without its socket', async () => {
    const cables = [];
    for (const device of ['serial-1', 'serial-3', 'gnss']) {
      const ends = ['here', 'there'].map((end) => workspace.path(`${device}-${end}`));
      workspace.start(['socat', ...ends.map((end) => `pty,raw,echo=0,link=${end}`)]);
      await eventually(() => expect(ends.every(existsSync)).toBe(true));
      cables.push('--cable', `2:${device}=${ends.join()}`);
    }
    const testbed = await testbedWith({ traffic: flow(1, 3) }, ...cables);
    expect(testbed.stderr).toContain('to its board');
    startAgent(workspace, 2);
    const { code, delivered, realNodes } = await testbed.outcome;
    expect({ code, delivered, realNodes }).toEqual({
      code: 0,
      delivered: 10,
      realNodes: [{ id: 2 }],
    });
    const status = await workspace.forehop('status', '--json', '--socket', 'bed/node2.sock');
    expect(JSON.parse(status.stdout).counters.packets.forwarded).toBeGreaterThanOrEqual(10);
  });

  it('joins two agents to a preset, one of them after a restart', async () => {
    const radios = [{ preset: 'wavelan' }, { device: 'serial', pairs: [[1, 2]] }];
    const testbed = await testbedWith({ radios, profile: 'aodv' }, '--node', '2,3');
    const first = startAgent(workspace, 2);
    await eventually(() => expect(first.stderr).toContain('link to node 1 is up on serial-1'));
    first.kill('SIGKILL');
    await first.done;
    const second = startAgent(workspace, 2);
    await eventually(() => expect(second.stderr).toContain('link to node 1 is up on serial-1'));
    startAgent(workspace, 3);
    expect(await testbed.outcome).toMatchObject({ code: 0, delivered: 30 });
  });

  it("fails when a crash of the real node's devices breaks an expectation", async () => {
    const testbed = await testbedWith({
      durationS: 3,
      faults: { type: 'crash', nodes: [2] },
      expect: { maxLost: 0, maxBreaks: 100 },
    });
    startAgent(workspace, 2);
    expect(await testbed.outcome).toMatchObject({
      code: 1,
      drops: { sourceDown: 10 },
      expectations: [
        { expected: 'packets lost: at most 0', measured: 30, met: false },
        { expected: 'breaks: at most 100', met: true },
      ],
    });
    expect(testbed.stderr).toContain('missed packets lost: at most 0');
  });
});
