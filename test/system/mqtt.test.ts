import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:tls';
import { Check } from 'typebox/schema';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { readBrokerAccess } from '../../agent/daemon/config/broker.js';
import { MqttPublisher } from '../../agent/fleet/mqtt-publisher.js';
import { EventSchema, StateSchema } from '../../agent/fleet/report-schemas.js';
import { ResponseSchema } from '../../agent/fleet/request-schemas.js';
import { startAgent } from '../../agent/index.js';
import { systemClock, systemRandom } from '../../radios/system.js';
import { eventually, FOREHOP, freePort, KEY, Workspace } from '../support/processes.js';
import { certify, Mosquitto, PASSWORD, USERNAME } from './support/mosquitto.js';

const ACL = `user ${USERNAME}\ntopic readwrite forehop/default/#\n`;
/** Retries come a hundred times sooner. */
const hastyClock = {
  nowMs: () => systemClock.nowMs(),
  after: (delayMs, callback) => systemClock.after(delayMs / 100, callback),
};

describe('reporting to Mosquitto', () => {
  const workspace = new Workspace();
  const running = [];
  let broker, operator;
  let nextId = 1;

  async function configOf(settings) {
    const id = nextId++;
    const radios = [
      {
        type: 'udp',
        listen: `127.0.0.1:${await freePort()}`,
        peers: [`127.0.0.1:${await freePort()}`],
      },
    ];
    return { id, key: KEY, radios, socket: workspace.path(`${id}.sock`), ...settings };
  }

  async function agentWith(settings) {
    const lines = [];
    const agent = await startAgent(await configOf(settings), {
      log: (_, line) => lines.push(line),
    });
    running.push(() => agent.stop());
    return { agent, id: agent.node.id, lines };
  }

  function publisherTo(settings, network = 'default') {
    const record = { id: nextId++, told: [], attempts: 0 };
    const publisher = new MqttPublisher({
      id: record.id,
      network,
      clock: hastyClock,
      random: systemRandom,
      access: () => (record.attempts++, readBrokerAccess(settings)),
      tell: (problem) => record.told.push(problem),
    });
    running.push(() => publisher.abort());
    return Object.assign(record, { publisher });
  }

  beforeAll(async () => {
    broker = await Mosquitto.start(workspace, { acl: ACL });
    operator = await broker.watch();
  });
  afterEach(() => Promise.all(running.splice(0).map((stop) => stop())));
  afterAll(() => workspace.close());

  const ways = ['open', 'tls', 'certificate', 'ws', 'wss'];
  it.each(ways.flatMap((way) => ['3.1.1', '5'].map((version) => [way, version])))(
    'reports, answers and says goodbye on the %s listener in MQTT %s',
    async (way, protocolVersion) => {
      const mqtt = { ...broker.settings(way), protocolVersion };
      const { agent, id } = await agentWith({ mqtt, requests: true });
      await eventually(() => expect(operator.last(id, 'state')).toBeDefined());
      expect(Check(StateSchema, operator.last(id, 'state'))).toBe(true);
      expect(broker.process.stderr).toContain(
        `as forehop-default-${id} (p${protocolVersion === '5' ? 5 : 2}`,
      );
      await operator.request(id, { transaction: 'a', command: 'drain' });
      await eventually(() =>
        expect(operator.last(id, 'response')).toMatchObject({ transaction: 'a', ok: true }),
      );
      expect(Check(ResponseSchema, operator.last(id, 'response'))).toBe(true);
      expect(operator.last(id, 'event')).toMatchObject({ type: 'drain', drained: true });
      expect(Check(EventSchema, operator.last(id, 'event'))).toBe(true);
      expect(operator.all(id, 'availability')).toEqual(['online']);
      await agent.stop();
      await eventually(() => expect(operator.last(id, 'availability')).toBe('offline'));
    },
  );

  it('takes a password from the URL', async () => {
    const url = broker.urls.ws.replace('//', `//${USERNAME}:${encodeURIComponent(PASSWORD)}@`);
    const { id } = await agentWith({ mqtt: { url } });
    await eventually(() => expect(operator.last(id, 'availability')).toBe('online'));
  });

  it('runs as a command, with a password from the environment and a name that stays text', async () => {
    const name = '<b>"a/+/#\'\n\u001b[2Jx';
    const mqtt = { ...broker.settings('tls'), passwordFile: undefined, passwordEnv: 'SECRET' };
    const config = await configOf({ name, mqtt });
    const file = workspace.write('named.json', config);
    const agent = workspace.start([process.execPath, FOREHOP, 'run', '-c', file], {
      SECRET: PASSWORD,
    });
    await eventually(() => expect(operator.last(config.id, 'state')).toMatchObject({ name }));
    const { stdout } = await workspace.forehop('status', '-c', file);
    for (const text of [stdout, agent.stderr]) expect(text).toContain('(<b>"a/+/#\'  [2Jx)');
    for (const topic of operator.topics()) expect(topic).toMatch(/^forehop\/default\/\d+\/[a-z]+$/);
    agent.kill('SIGKILL');
    await eventually(() => expect(operator.last(config.id, 'availability')).toBe('offline'));
  });

  const wrongPassword = () => ({ passwordFile: workspace.write('wrong', 'hunter2') });
  const stranger = async () => {
    await certify(workspace, 'other-ca');
    return certify(workspace, 'stranger', { by: 'other-ca' });
  };
  const noCertificate = () => ({ certFile: undefined, keyFile: undefined });
  const at = (listener, from, to) => () => ({ url: broker.urls[listener].replace(from, to) });
  it.each([
    ['a wrong password', 'tls', wrongPassword, 'refused the user name or password'],
    [
      'a wrong password in MQTT 5',
      'tls',
      () => ({ ...wrongPassword(), protocolVersion: '5' }),
      'refused the user name or password',
    ],
    ['a wrong password on a WebSocket', 'wss', wrongPassword, 'user name or password'],
    [
      'no login',
      'tls',
      () => ({ username: undefined, passwordFile: undefined }),
      'set mqtt.username',
    ],
    ['an unknown authority', 'tls', () => ({ caFile: undefined }), 'not trusted; set mqtt.caFile'],
    ['an unknown authority on a WebSocket', 'wss', () => ({ caFile: undefined }), 'not trusted'],
    ["another host's certificate", 'tls', at('tls', '127.0.0.1', 'localhost'), 'for another host'],
    ['no client certificate', 'certificate', noCertificate, 'client certificate'],
    ["a stranger's client certificate", 'certificate', stranger, 'certificate'],
    ['TLS to a plain port', 'tls', at('open', 'mqtt', 'mqtts'), 'scheme and port'],
    ['no TLS to a TLS port', 'open', at('tls', 'mqtts', 'mqtt'), 'scheme and port'],
    ['a WebSocket to a plain port', 'ws', at('open', 'mqtt', 'ws'), 'scheme and port'],
    [
      'a file that has gone',
      'tls',
      () => ({ caFile: workspace.path('gone') }),
      'gone: there is no such file',
    ],
  ])('tells once of %s, and keeps trying', async (_, way, mistake, cure) => {
    const record = publisherTo({ ...broker.settings(way), ...(await mistake()) });
    await eventually(() => expect(record.attempts).toBeGreaterThan(4));
    expect(record.told).toEqual([expect.stringContaining(cure)]);
  });

  it('logs a wrong password without showing it, and connects once the file is put right', async () => {
    const { agent, id, lines } = await agentWith({
      mqtt: { ...broker.settings('tls'), ...wrongPassword() },
    });
    await eventually(() => expect(lines.join()).toContain('refused the user name or password'));
    expect(agent.status().warnings).toEqual([expect.stringContaining('password')]);
    expect(JSON.stringify([lines, agent.status()])).not.toContain('hunter2');
    workspace.write('wrong', Buffer.from(`\uFEFF${PASSWORD}\r\n`, 'utf16le'));
    await eventually(() => expect(operator.last(id, 'state')).toMatchObject({ warnings: [] }));
  });

  it('tells of an access list that forbids its topics', async () => {
    const { told } = publisherTo({ ...broker.settings('tls'), protocolVersion: '5' }, 'other');
    await eventually(() => expect(told[1]).toMatch(/refused forehop\/other\/.* its access list/));
  });

  it('drops what a broker hangs up at for its size, says so, and sends the rest', async () => {
    const own = new Workspace();
    running.push(() => own.close());
    const strict = await Mosquitto.start(own, { extra: ['max_packet_size 600'] });
    const watcher = await strict.watch();
    const { publisher, id, told } = publisherTo(strict.settings('open'));
    publisher.state({ id, name: 'x'.repeat(2000) });
    publisher.event({ node: id, seq: 1 });
    await eventually(() => expect(watcher.last(id, 'event')).toMatchObject({ seq: 1 }));
    // The event may have gone first, and a new state would then replace the large one.
    await eventually(() => expect(publisher.status.droppedStates).toBeGreaterThan(0));
    publisher.state({ id, name: 'x'.repeat(700) });
    await eventually(() => expect(publisher.status.droppedStates).toBeGreaterThan(1));
    expect(publisher.problem).toContain('max_packet_size');
    publisher.state({ id, name: 'short' });
    await eventually(() => expect(watcher.last(id, 'state')).toMatchObject({ name: 'short' }));
    expect(watcher.last(id, 'availability')).toBe('online');
    expect(told.join()).not.toContain('our id');
  });

  it('names the protocol that a shared TLS port asks for', async () => {
    const [cert, key] = ['broker.crt', 'broker.key'].map((name) =>
      readFileSync(workspace.path(name)),
    );
    const protocols = [];
    const server = createServer({ cert, key, ALPNProtocols: ['x-amzn-mqtt-ca'] }, (socket) => {
      protocols.push(socket.alpnProtocol);
      socket.destroy();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    running.push(() => server.close());
    const url = `mqtts://127.0.0.1:${server.address().port}`;
    await agentWith({ mqtt: { url, caFile: broker.caFile, alpn: 'x-amzn-mqtt-ca' } });
    await eventually(() => expect(protocols[0]).toBe('x-amzn-mqtt-ca'));
  });

  it('suspects a twin when the broker keeps closing the connection', async () => {
    const { told } = publisherTo(broker.settings('open'));
    nextId--;
    publisherTo(broker.settings('open'));
    await eventually(() => expect(told.join()).toContain('no other node has our id'));
  });

  it.each(['3.1.1', '5'])(
    'ignores retained requests and refuses bad ones in MQTT %s',
    async (protocolVersion) => {
      const drain = { transaction: 'retained', command: 'drain' };
      await operator.request(nextId, drain, { retain: true });
      const { agent, id } = await agentWith({
        mqtt: { ...broker.settings('open'), protocolVersion },
        requests: true,
      });
      await eventually(() => expect(agent.status().mqtt.ignoredRequests).toBe(1));
      if (protocolVersion === '5') await operator.request(id, drain, { retain: true });
      await operator.request(id, '', { retain: true });
      for (const request of ['{', ' '.repeat(2000), '\uFEFF{"transaction":7,"command":"state"}'])
        await operator.request(id, request);
      await eventually(() =>
        expect(operator.all(id, 'response')).toMatchObject([
          { ok: false, error: expect.stringContaining('JSON object') },
          { ok: false, error: expect.stringContaining('at most 1024 bytes') },
          { ok: true, transaction: 7, result: { id } },
        ]),
      );
      expect(agent.status().drained).toBeUndefined();
    },
  );

  it('takes no requests unless told to', async () => {
    const { agent, id } = await agentWith({
      mqtt: { ...broker.settings('open'), stateIntervalMs: 100 },
    });
    await eventually(() => expect(operator.last(id, 'state')).toBeDefined());
    await operator.request(id, { transaction: 1, command: 'drain' });
    const states = operator.all(id, 'state').length;
    await eventually(() => expect(operator.all(id, 'state').length).toBeGreaterThan(states + 2));
    expect([operator.all(id, 'response'), agent.status().drained]).toEqual([[], undefined]);
  });

  it('gives a broker that lost its memory the whole picture of 2,000 nodes, and the events since', async () => {
    const state = (await agentWith({})).agent.status();
    const { publisher, id } = publisherTo({ ...broker.settings('tls'), protocolVersion: '5' });
    const nodes = Array.from({ length: 2000 }, (_, at) => 1000 + at);
    const availabilityOf = (node) => (node % 2 ? 'online' : 'offline');
    for (const node of nodes) {
      publisher.state({ ...state, id: node, sampleAgeMs: 60_000 });
      publisher.availability(node, availabilityOf(node) === 'online');
      publisher.serve(node, (request, respond) => respond({ request }));
    }
    await eventually(() => expect(operator.last(2999, 'state')).toBeDefined());

    await broker.stop();
    publisher.event({ type: 'radioUp', node: 1001, seq: 1 });
    await broker.start();
    operator = await broker.watch();
    await eventually(() => {
      for (const node of nodes) {
        expect(operator.last(node, 'availability')).toBe(availabilityOf(node));
        expect(operator.last(node, 'state').sampleAgeMs).toBeGreaterThan(60_000);
      }
    });
    expect(operator.last(id, 'availability')).toBe('online');
    expect(operator.all(1001, 'event')).toMatchObject([{ seq: 1 }]);
    await operator.request(2999, '5');
    await eventually(() => expect(operator.last(2999, 'response')).toEqual({ request: 5 }));
    expect(publisher.status).toMatchObject({ droppedEvents: 0, droppedStates: 0 });
  });
});
