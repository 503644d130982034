import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { eventually, FOREHOP, Workspace } from '../../support/processes.js';

let workspace;
beforeEach(() => (workspace = new Workspace()));
afterEach(() => workspace.close());

const CHAIN = {
  durationS: 5,
  nodes: { type: 'line', count: 3, spacingM: 50 },
  radios: [
    { preset: 'wifi' },
    {
      device: 'serial',
      role: 'data',
      pairs: [
        [1, 2],
        [2, 3],
      ],
    },
  ],
  traffic: { type: 'constant', from: 1, to: 3, rateKbps: 8 },
};

function start(flags, changes = {}) {
  const file = workspace.write('s.json', { ...CHAIN, ...changes });
  return workspace.start([process.execPath, FOREHOP, 'testbed', file, '--dir', 'bed', ...flags]);
}

describe('forehop testbed', () => {
  it.each(['SIGINT', 'SIGTERM'])('invites a node, and cleans up on %s', async (signal) => {
    const testbed = start(['--node', '2', '--profile', 'tdr'], { tuning: { searchFanout: 3 } });
    await eventually(() => expect(testbed.stderr).toContain('Waiting up to'));
    const file = workspace.path('bed/node2.yaml');
    expect(testbed.stderr).toContain(`Start it with: forehop run -c ${file}`);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(parse(readFileSync(file, 'utf8'))).toMatchObject({
      id: 2,
      profile: 'tdr',
      tuning: { searchFanout: 3 },
      radios: [
        { type: 'udp', name: 'wifi', peers: [expect.stringMatching(/^127\.0\.0\.1:/)] },
        { type: 'serial', role: 'data', path: workspace.path('bed/node2-serial-1') },
        { type: 'serial', role: 'data', path: workspace.path('bed/node2-serial-3') },
      ],
      position: { type: 'nmea', path: workspace.path('bed/node2-gnss') },
    });
    testbed.kill(signal);
    expect(await testbed.done).toMatchObject({ code: 1, stdout: '' });
    expect(testbed.stderr).toContain(`stopped by ${signal}`);
    expect(existsSync(workspace.path('bed'))).toBe(false);
  });

  it('gives up on a node that does not come', async () => {
    const { code, stderr } = await start(['--node', '2', '--wait', '0.2']).done;
    expect(code).toBe(1);
    expect(stderr).toContain('node 2 did not join in 0.2 s: no agent is running on');
  });

  it("leaves a user's file alone", async () => {
    const file = workspace.write('node2.yaml', 'mine');
    const { code, stderr } = await start(['--node', '2', '--dir', '.']).done;
    expect([code, readFileSync(file, 'utf8')]).toEqual([2, 'mine']);
    expect(stderr).toContain(`${file} exists already`);
    expect(readdirSync(workspace.folder).sort()).toEqual(['node2.yaml', 's.json']);
  });

  it('says which TCP port is taken', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address();
    const nodes = { id: 2, ports: { type: 'tcp', device: 'gnss', port } };
    const { code, stderr } = await start([], { testbed: { nodes } }).done;
    server.close();
    expect(code).toBe(1);
    expect(stderr).toContain(`cannot listen on TCP 127.0.0.1:${port} (EADDRINUSE)`);
  });

  const real = (node) => ({ testbed: { nodes: { id: 2, ...node } } });
  const cable = (device) => ({ type: 'serial', device, path: 'absent', boardPath: 'uart' });
  const board = {
    nodes: { ...CHAIN.nodes, gnss: false },
    radios: CHAIN.radios[1],
    testbed: { nodes: { id: 1, ports: cable('serial-2') } },
  };

  it.each([
    ['no node is real', [], {}],
    ['node 4 does not exist; the nodes are 1 to 3', ['--node', '4'], {}],
    ['It must be one IP address', ['--node', '2', '--host', 'any'], {}],
    ['such as 1:gnss=', ['--cable', '2:gnss'], {}],
    ['it has gnss, wifi, serial-1, serial-3', ['--cable', '2:gps=a,b'], {}],
    ['a preset has no bytes', [], real({ ports: { type: 'pty', device: 'wifi' } })],
    ['give that radio a device', ['--node', '2'], { radios: { preset: 'ble' } }],
    ['is on a board, which cannot reach wifi', [], real({ ports: cable('gnss') })],
    ["traffic from 1 to 3 needs its agent's socket", [], board],
    ['absent does not exist', [], { ...board, traffic: [] }],
  ])('refuses bad input: %s', async (message, flags, changes) => {
    const { code, stdout, stderr } = await start(flags, changes).done;
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect([code, stdout, existsSync(workspace.path('bed'))]).toEqual([2, '', false]);
  });
});
