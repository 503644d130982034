import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { eventually, FOREHOP, KEY, Workspace } from '../../support/processes.js';

const example = (name) =>
  fileURLToPath(new URL(`../../../firmware-docs/examples/${name}`, import.meta.url));
const space = new Workspace();
const servers = [];
afterAll(async () => {
  await space.close();
  for (const server of servers) server.close();
});

async function serve(onSocket) {
  const server = createServer((socket) => onSocket(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  servers.push(server);
  return `tcp://127.0.0.1:${server.address().port}`;
}

/** Two of the example's modems, in reach of each other. */
async function hexModems() {
  const sockets = new Set();
  return serve((socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    socket.on('data', (bytes) => {
      if (bytes.includes('AT')) socket.write('\nOK\n');
      for (const other of sockets)
        if (other !== socket) other.write(String(bytes).replaceAll('AT', ''));
    });
  });
}

const configOf = (name, radios, id = 1) =>
  space.write(`${name}.json`, { id, key: KEY, socket: `${name}.sock`, radios });

describe.concurrent('forehop doctor', () => {
  it('says what is wrong with each device, and the cure', async () => {
    const babble = await serve((socket) => socket.write(Buffer.from('ab\0cd\0ef\0')));
    const mute = await serve((socket) => socket.resume());
    const config = configOf('ill', [
      { type: 'serial', path: 'unplugged' },
      { type: 'serial', path: space.write('plain-file', '') },
      { type: 'serial', path: babble },
      { type: 'module', module: example('hex-modem.js'), path: mute },
      { type: 'module', module: 'missing.js' },
      { type: 'wifi', interface: 'nowhere0' },
    ]);
    const { code, stdout, stderr } = await space.forehop('doctor', '-c', config, '--json');
    expect([code, stderr]).toEqual([1, '']);
    expect(JSON.parse(stdout).devices.map(({ problem }) => problem)).toEqual(
      [
        /does not exist; plug/,
        /not a serial port/,
        /only noise.*baud/,
        /does not answer as a hex modem/,
        /no such file/,
        /no interface nowhere0/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  it("probes a user's own driver, and asks the agent once that runs on it", async () => {
    const radios = [{ type: 'module', module: example('hex-modem.js'), path: await hexModems() }];
    const configs = [1, 2].map((id) => configOf(`own${id}`, radios, id));
    const alone = await space.forehop('doctor', '-c', configs[0], '--wait-ms', '3000');
    expect(alone).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(
        /^ok +radio hex-modem.js.*\n.*mtuBytes 200.*\n.*heard no other/,
      ),
    });

    for (const config of configs) space.start([process.execPath, FOREHOP, 'run', '-c', config]);
    await eventually(async () =>
      expect((await space.forehop('ping', '2', '-c', configs[0])).code).toBe(0),
    );
    const { stdout } = await space.forehop('doctor', '-c', configs[0], '--json');
    expect(JSON.parse(stdout)).toMatchObject({
      ok: true,
      askedAgent: true,
      devices: [{ found: { neighbors: 1 } }],
    });
  });
});

describe.concurrent("a user's own driver", () => {
  it('can be checked with the exported suite', async () => {
    const { code, stdout } = await space.run([process.execPath, example('hex-modem.check.js')]);
    expect([code, stdout.match(/^ok/gm).length]).toEqual([0, 11]);
  });

  it.each([
    ['syntax', 'export default (', /cannot be loaded/],
    ['export', 'export const x = 1', /default export must be a function/],
    [
      'throws',
      'export default (_, { options }) => { throw new Error(options.why) }',
      /did not start: no luck/,
    ],
    ['partial', 'export default () => ({ listen() {} })', /lacks the method send/],
  ])(
    'is refused without a stack trace for a fault of the kind "%s"',
    async (name, source, message) => {
      const radio = {
        type: 'module',
        module: space.write(`${name}.mjs`, source),
        options: { why: 'no luck' },
      };
      const { code, stderr } = await space.forehop('run', '-c', configOf(name, [radio]));
      expect([code, stderr.trim().split('\n')]).toEqual([2, [expect.stringMatching(message)]]);
    },
  );

  it('does not stop the agent by throwing', async () => {
    const source = `export default () => ({ traits: { mtuBytes: 99, bitrateBps: 1e5 },
      listen() {}, close() {}, send() { throw new Error('oops') } })`;
    const config = configOf('oops', [{ type: 'module', module: space.write('oops.mjs', source) }]);
    const agent = space.start([process.execPath, FOREHOP, 'run', '-c', config]);
    await eventually(() => expect(agent.stderr).toContain('threw "oops"'));
    agent.kill('SIGTERM');
    expect((await agent.done).code).toBe(0);
  });
});
