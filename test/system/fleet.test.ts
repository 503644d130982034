import { afterEach, expect, it } from 'vitest';
import { eventually, FOREHOP, freePort, KEY, Workspace } from '../support/processes.js';
import { Mosquitto } from './support/mosquitto.js';

const IDS = [1, 2, 3, 4];

let workspace;
afterEach(() => workspace.close());

/** Four agents in a line, of which only the first has a way to the broker. */
async function startLine(mqtt) {
  const ports = [];
  for (const id of IDS) ports[id] = await freePort();
  for (const id of IDS) {
    const peers = [ports[id - 1], ports[id + 1]].filter(Boolean).map((port) => `127.0.0.1:${port}`);
    workspace.write(`${id}.json`, {
      id,
      name: `truck-${id}`,
      key: KEY,
      radios: [{ type: 'udp', listen: `127.0.0.1:${ports[id]}`, peers }],
      socket: workspace.path(`${id}.sock`),
      mqtt: id === 1 ? mqtt : undefined,
      // A busy machine makes loopback look slow, which the budget would answer with long intervals.
      relay: { intervalMs: 300, airtimeShare: 0.5 },
      requests: true,
    });
  }
  return IDS.map((id) => workspace.start([process.execPath, FOREHOP, 'run', '-c', `${id}.json`]));
}

const picture = (watcher) => IDS.map((id) => watcher.last(id, 'availability'));

it('shows a node three hops from the only uplink, its death, and both after a broker outage', async () => {
  workspace = new Workspace();
  const broker = await Mosquitto.start(workspace);
  let watcher = await broker.watch();
  const [, , third, fourth] = await startLine(broker.settings('tls'));

  await eventually(() => {
    expect(picture(watcher)).toEqual(['online', 'online', 'online', 'online']);
    expect(watcher.last(4, 'state')).toMatchObject({
      id: 4,
      name: 'truck-4',
      via: 1,
      neighbors: [{ id: 3, up: true }],
      flows: [],
    });
    expect(watcher.all(4, 'event')).toContainEqual(
      expect.objectContaining({ type: 'linkUp', node: 4, neighbor: 3 }),
    );
  }, 60_000);

  await eventually(async () => {
    await watcher.request(4, { transaction: 'far', command: 'ping', to: 1 });
    await eventually(() => expect(watcher.last(4, 'response')?.ok).toBe(true), 1000);
  });
  expect(watcher.last(4, 'response').result.path).toEqual([4, 3, 2, 1]);

  // What another uplink, or a late last will, might say of a relayed node and of a connected one.
  for (const id of [3, 1]) {
    const told = watcher.all(id, 'availability').length;
    const topic = `${broker.urls.open}/forehop/default/${id}/availability`;
    await workspace.run(['mosquitto_pub', '-L', topic, '-r', '-m', 'offline']);
    await eventually(() => {
      expect(watcher.all(id, 'availability').slice(told)).toContain('offline');
      expect(watcher.last(id, 'availability')).toBe('online');
    });
  }
  expect(watcher.last(4, 'relay')).toMatchObject({ via: 1 });

  fourth.kill('SIGKILL');
  await eventually(() => {
    expect(picture(watcher)).toEqual(['online', 'online', 'online', 'offline']);
  }, 60_000);

  await broker.stop();
  await broker.start();
  watcher = await broker.watch();
  await eventually(() => {
    expect(picture(watcher)).toEqual(['online', 'online', 'online', 'offline']);
    expect(IDS.map((id) => watcher.last(id, 'state')?.via)).toEqual([undefined, 1, 1, 1]);
  }, 60_000);

  third.kill('SIGTERM');
  await eventually(() =>
    expect(picture(watcher)).toEqual(['online', 'online', 'offline', 'offline']),
  );
  expect((await third.done).stderr).not.toMatch(/flow \d/);
}, 180_000);
