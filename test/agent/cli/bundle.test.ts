import { readFileSync, statSync } from 'node:fs';
import { afterAll, expect, it } from 'vitest';
import { eventually, FOREHOP, freePort, KEY, Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

const DRIVER = `export default (_wiring, { options: { pin } }) => ({
  name: 'own', traits: { mtuBytes: 200, bitrateBps: 9600, shared: true }, send: () => true, close() {},
  listen: (listener) => listener.fault('the modem refused ' + pin),
});`;

it("holds the agent's state, and none of its secrets, wherever they have got to", async () => {
  const secrets = {
    old: 'b7'.repeat(32),
    pin: 'swordfish',
    user: 'operator-9',
    token: 't0ken',
    password: 'hunter22',
  };
  const url = `ws://127.0.0.1:${await freePort()}/mqtt?auth=${secrets.token}`;
  workspace.write('node.json', {
    ...{ id: 4, key: KEY, acceptKeys: [secrets.old], socket: 'node.sock' },
    radios: [
      { type: 'module', module: workspace.write('own.mjs', DRIVER), options: { pin: secrets.pin } },
    ],
    position: { type: 'fixed', latitudeDeg: 46.54321, longitudeDeg: 7.98765 },
    mqtt: {
      url,
      username: secrets.user,
      passwordFile: workspace.write('password', secrets.password),
    },
  });
  const agent = workspace.start([process.execPath, FOREHOP, 'run', '-c', 'node.json']);
  await eventually(() => expect(agent.stderr).toMatch(/swordfish[^]*MQTT|MQTT[^]*swordfish/));
  const { stdout } = await workspace.forehop('bundle', '-c', 'node.json', '--json');
  const path = workspace.path(JSON.parse(stdout).file);
  const text = readFileSync(path, 'utf8');
  expect(JSON.parse(text)).toMatchObject({
    format: 1,
    config: { id: 4, radios: [{ type: 'module' }] },
    status: {
      id: 4,
      warnings: expect.arrayContaining(['radio own.mjs: the modem refused <hidden>']),
    },
    events: [{ type: 'radioFault' }],
  });
  expect(
    [...Object.values(secrets), KEY, '46.54321', '7.98765'].filter((one) => text.includes(one)),
  ).toEqual([]);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect((await workspace.forehop('bundle', '-c', 'node.json', '--out', path)).code).toBe(2);
  expect(readFileSync(path, 'utf8')).toBe(text);
});

it('is written without an agent, and quotes nothing of a configuration with a mistake', async () => {
  workspace.write('wrong.yaml', 'id: 4\nhunter22: yes\nprofile: swordfish\n');
  const { code, stdout } = await workspace.forehop('bundle', '-c', 'wrong.yaml', '--out', '-');
  expect([code, JSON.parse(stdout).missing.configuration]).toEqual([
    0,
    expect.stringMatching(/line .*2, 3/),
  ]);
  expect(stdout).not.toMatch(/hunter22|swordfish/);
});
