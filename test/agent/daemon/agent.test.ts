import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect as connectSocket } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ConfigError, connect, startAgent } from '../../../agent/index.js';
import { eventually, freePort, KEY, loopbackSocket, Workspace } from '../../support/processes.js';

const QUIET = { log: () => {} };
const workspace = new Workspace();
const udp = (port, ...peers) => [
  { type: 'udp', listen: `127.0.0.1:${port}`, peers: peers.map((peer) => `localhost:${peer}`) },
];

describe('three agents on loopback', () => {
  let agents, ports, entrance, service, near, far;

  beforeAll(async () => {
    ports = [await freePort(), await freePort(), await freePort()];
    [entrance, service] = [await freePort(), await loopbackSocket()];
    service.on('message', (bytes, { port, address }) =>
      service.send(`re: ${bytes}`, port, address),
    );
    const settings = [
      {
        radios: udp(ports[0], ports[1]),
        forward: [{ listen: entrance, node: 3, port: 7, rateKbps: 100 }],
      },
      { radios: udp(ports[1], ports[0], ports[2]) },
      { radios: udp(ports[2], ports[1]), expose: [{ port: 7, to: service.address().port }] },
    ];
    const start = (own, at) =>
      startAgent({ id: at + 1, key: KEY, socket: workspace.path(`${at + 1}.sock`), ...own }, QUIET);
    agents = await Promise.all(settings.map(start));
    [near, far] = [
      await connect(workspace.path('1.sock')),
      await connect(workspace.path('3.sock')),
    ];
    await eventually(async () =>
      expect(await near.ping(3, 1000)).toMatchObject({ path: [1, 2, 3] }),
    );
  });

  afterAll(async () => {
    await Promise.all(agents.map((agent) => agent.stop()));
    service.close();
    await workspace.close();
  });

  it('forward UDP, and give each sender its own replies', async () => {
    const senders = [await loopbackSocket(), await loopbackSocket()];
    const replies = senders.map((socket) => once(socket, 'message'));
    senders.forEach((socket, at) => socket.send(`sender ${at}`, entrance, '127.0.0.1'));
    expect((await Promise.all(replies)).map(([bytes]) => String(bytes))).toEqual([
      're: sender 0',
      're: sender 1',
    ]);
    senders.forEach((socket) => socket.close());
  });

  it('carry datagrams between the library and the local socket', async () => {
    const received = [];
    await far.listen(200, ({ from, payload, broadcast }) =>
      received.push([from, String(payload), broadcast]),
    );
    agents[0].node.send(3, 200, Buffer.from('direct'));
    await eventually(() => expect(received).toHaveLength(1));
    await near.broadcast(200, Buffer.from('everyone'));
    await eventually(() =>
      expect(received).toEqual([
        [1, 'direct', false],
        [1, 'everyone', true],
      ]),
    );
  });

  it("keep a client's flow until it disconnects", async () => {
    const [client, events, received] = [await connect(workspace.path('1.sock')), [], []];
    agents[2].node.listen(201, ({ payload }) => received.push(String(payload)));
    const flow = await client.openFlow(
      { to: 3, port: 201, rateKbps: 500, maxDelayMs: 10_000 },
      (event) => events.push(event),
    );
    expect(await flow.send(Buffer.from('hello'))).toBe(true);
    await eventually(() =>
      expect([received, events[0]]).toMatchObject([['hello'], { type: 'granted', rateKbps: 500 }]),
    );
    const relayed = () => agents[1].status().flows.map(({ id }) => id);
    expect(relayed()).toContain(flow.id);
    client.close();
    await eventually(() => expect(relayed()).not.toContain(flow.id));
  });

  it('take bytes only, copy them, and survive too many', async () => {
    const [received, bytes] = [[], Buffer.from('AAAA')];
    agents[2].node.listen(202, ({ payload }) => received.push(String(payload)));
    agents[0].node.send(3, 202, bytes);
    agents[0].node.send(3, 202, bytes.fill('B'));
    bytes.fill('C');
    await eventually(() => expect(received).toEqual(['AAAA', 'BBBB']));
    expect(() => agents[0].node.send(3, 202, 'text')).toThrow('must be bytes');
    expect(await near.send(3, 202, Buffer.alloc(60_000))).toBe(false);
  });

  it('tell a client when there is no path, or its request is wrong', async () => {
    const events = [];
    const flow = await near.openFlow({ to: 99, port: 200 }, ({ type }) => events.push(type));
    await eventually(() => expect(events).toEqual(['noPath']));
    await flow.close();
    await flow.close();
    await expect(near.openFlow({ to: 3, port: 0 })).rejects.toThrow(
      'port must be a whole number from 16',
    );
  });

  it('answer every wrong line on the socket, and carry on', async () => {
    const wrong = [
      'nonsense',
      '[]',
      'null',
      '{"command":"fly"}',
      '{"command":"send","to":3,"port":20,"payload":"?"}',
      '{"command":"ping","to":{"toString":1}}',
      '{"command":"close"}',
      '{"command":"open","to":"3","port":20}',
      'x'.repeat(70_000),
    ];
    const socket = connectSocket(workspace.path('1.sock'));
    socket.write(wrong.map((line) => `${line}\r\n`).join(''));
    const answers = String(Buffer.concat(await socket.toArray()))
      .trim()
      .split('\n');
    expect(answers.map((line) => typeof JSON.parse(line).error)).toEqual(wrong.map(() => 'string'));
    expect((await near.status()).id).toBe(1);
  });

  it('answer a client that has already said all it has to say', async () => {
    const socket = connectSocket(workspace.path('1.sock'));
    socket.end('{"command":"ping","to":3}');
    expect(JSON.parse(String(Buffer.concat(await socket.toArray()))).result).toHaveProperty(
      'rttMs',
    );
  });

  it('count a datagram from a stranger', async () => {
    const stranger = await loopbackSocket();
    stranger.send('hello?', ports[0], '127.0.0.1', () => stranger.close());
    await eventually(() => expect(agents[0].status().counters.drops.unknownVersion).toBe(1));
  });

  it('refuse a fourth that would take what is in use, and leave nothing of it open', async () => {
    const port = await freePort();
    const start = (settings) =>
      startAgent({ id: 4, key: KEY, radios: udp(port, ports[0]), ...settings }, QUIET);
    const precious = workspace.write('notes.txt', 'precious');
    await expect(start({ id: 0 })).rejects.toThrow(ConfigError);
    await expect(start({ radios: udp(ports[0], port) })).rejects.toThrow('it is in use');
    await expect(start({ socket: workspace.path('1.sock') })).rejects.toThrow(
      'another agent is listening',
    );
    await expect(start({ socket: precious })).rejects.toThrow('is no socket');
    expect(readFileSync(precious, 'utf8')).toBe('precious');

    const agent = await start({ socket: workspace.path('4.sock') });
    await agent.stop();
    expect(existsSync(workspace.path('4.sock'))).toBe(false);
  });
});
