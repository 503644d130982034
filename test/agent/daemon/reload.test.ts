import { once } from 'node:events';
import { afterEach, describe, expect, it } from 'vitest';
import { generateKey, loadConfig, startAgent } from '../../../agent/index.js';
import { eventually, freePort, KEY, loopbackSocket, Workspace } from '../../support/processes.js';

const toClose = [];
afterEach(async () => {
  for (const close of toClose.splice(0).reverse()) await close();
});

/** Two agents on loopback. The first has a file, which `reload` rewrites. */
async function pair(own = {}, theirs = {}) {
  const [workspace, lines] = [new Workspace(), []];
  const ports = [await freePort(), await freePort()];
  const configOf = (id) => ({
    id,
    key: KEY,
    socket: workspace.path(`${id}.sock`),
    radios: [{ type: 'udp', listen: ports[id - 1], peers: [`127.0.0.1:${ports[2 - id]}`] }],
  });
  const write = (changes) => workspace.write('1.json', { ...configOf(1), ...own, ...changes });
  const file = write({});
  const log = (level, text) => lines.push(`${level} ${text}`);
  const near = await startAgent(() => loadConfig(file), { log });
  const far = await startAgent({ ...configOf(2), ...theirs }, { log: () => {} });
  toClose.push(
    () => workspace.close(),
    () => Promise.all([near.stop(), far.stop()]),
  );
  return {
    ...{ workspace, lines, near, far },
    reload: (changes) => write(changes) && near.reload(),
    reloadFar: (changes) => far.reload({ ...configOf(2), ...theirs, ...changes }),
  };
}

async function socket() {
  const bound = await loopbackSocket();
  toClose.push(() => bound.close());
  return bound;
}

/** Answers with its name, and the port that it was spoken to from. */
async function service(name) {
  const bound = await socket();
  bound.on('message', (_, { port }) => bound.send(`${name} ${port}`, port, '127.0.0.1'));
  return bound.address().port;
}

async function ask(client, port) {
  client.send('?', port, '127.0.0.1');
  return String((await once(client, 'message'))[0]);
}

const isFree = (port) =>
  loopbackSocket(port).then(
    (bound) => !!bound.close(),
    () => false,
  );

describe('a reload', () => {
  it('changes the name, the position and the level of the log, and says so', async () => {
    const { near, lines, reload } = await pair({ logLevel: 'error' });
    const position = { type: 'fixed', latitudeDeg: 47, longitudeDeg: 8 };
    await reload({ name: 'mast', position, logLevel: 'info', profile: 'auto' });
    expect(near.status()).toMatchObject({ name: 'mast', position: { latitudeDeg: 47 } });
    expect(lines[0]).toBe('info reloaded the configuration: logLevel, name, position changed');
    await reload({});
    expect(near.status()).toMatchObject({ name: undefined, position: undefined });
    expect(await near.reload()).toEqual([]);
  });

  it('reads the key file again', async () => {
    const { workspace, near, reload } = await pair();
    await reload({ key: undefined, keyFile: workspace.write('mesh.key', KEY) });
    workspace.write('mesh.key', generateKey());
    expect(await near.reload()).toEqual(['key']);
    await eventually(() => expect(near.status().warnings.join()).toContain('key mismatch: node 2'));
  });

  it('adds, redirects and removes ports, and leaves the others their sessions and flows', async () => {
    const [a, b, client] = [await service('a'), await service('b'), await socket()];
    const [kept, other] = [await freePort(), await freePort()];
    const [first, exposed] = [
      { listen: kept, node: 2, port: 7, rateKbps: 100 },
      { port: 7, to: a },
    ];
    const { near, reload, reloadFar } = await pair({ forward: [first] }, { expose: [exposed] });
    const reserved = () => near.status().flows.filter(({ askedKbps }) => askedKbps);
    const [answer, [{ id }]] = [await ask(client, kept), reserved()];

    await reloadFar({ expose: [exposed, { port: 8, to: b }] });
    await reload({ forward: [{ listen: other, node: 2, port: 8 }, first] });
    expect([await ask(client, kept), reserved()]).toMatchObject([answer, [{ id }]]);
    expect(await ask(client, other)).toMatch(/^b /);
    await reloadFar({ expose: [exposed, { port: 8, to: a }] });
    expect(await ask(client, other)).toMatch(/^a /);

    await reload({ forward: [{ ...first, rateKbps: 300 }] });
    expect([await ask(client, kept), await isFree(other)]).toEqual([answer, true]);
    await eventually(() => expect(reserved()).toMatchObject([{ rateKbps: 300 }]));
  });

  it.each([
    ['a mistake', { holdMs: 'long' }, /1\.json:1: holdMs/],
    ['a missing key file', { key: undefined, keyFile: 'none' }, /none: there is no such file/],
    ['what needs a restart', { id: 3, profile: 'tdr' }, /profile, id needs a restart/],
    ['a port in use', {}, /it is in use/],
  ])('with %s changes nothing, and warns until one succeeds', async (_, wrong, reason) => {
    const [free, taken] = [await freePort(), (await socket()).address().port];
    const { near, lines, reload } = await pair({ name: 'before' });
    const forward = [free, taken].map((listen) => ({ listen, node: 2, port: 7 }));
    await expect(reload({ name: 'after', key: generateKey(), forward, ...wrong })).rejects.toThrow(
      reason,
    );
    expect(near.status()).toMatchObject({
      name: 'before',
      warnings: [expect.stringMatching(reason)],
    });
    expect(lines.find((line) => line.startsWith('error not reloaded'))).toMatch(reason);
    expect(await isFree(free)).toBe(true);
    const ping = () => new Promise((resolve) => near.node.ping(2, 1000, resolve));
    await eventually(async () => expect(await ping()).toBeDefined());
    await reload({});
    expect(near.status().warnings).toEqual([]);
  });

  it('waits its turn behind a few others, and never comes after the stop', async () => {
    const { near } = await pair();
    const reloads = Promise.allSettled(Array.from({ length: 20 }, () => near.reload()));
    await near.stop();
    expect((await reloads).filter(({ status }) => status === 'fulfilled')).toHaveLength(8);
    await expect(near.reload()).rejects.toThrow('stopping');
  });
});
