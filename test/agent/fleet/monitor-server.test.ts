import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { afterEach, describe, expect, test } from 'vitest';
import { MonitorServer } from '../../../agent/fleet/monitor/server.js';
import { MAX_STREAMS } from '../../../agent/fleet/monitor/streams.js';
import { updatesFrom } from '../../support/monitor-stream.js';
import { Recording } from '../../support/recorded.js';
import { HOSTILE_NAME, publish, stateOf, STATUS } from '../../support/reported.js';

const TOKEN = 'a+long/enough=token';
const ROUTES = [
  '',
  'api/stream',
  'api/nodes/1',
  'api/events',
  'api/events.csv',
  'api/moment',
  'api/trails',
  'metrics',
  'netjson',
];
let fleet, server, url;

async function start(options = {}) {
  const recording = new Recording();
  fleet = recording.fleet;
  publish(fleet, 1, 'state', stateOf(1, { name: HOSTILE_NAME }));
  publish(fleet, 7, 'state', stateOf(7), true);
  server = new MonitorServer(fleet, recording.history, {
    version: '1.2.3',
    warn: () => {},
    ...options,
  });
  url = `http://127.0.0.1:${await server.listen({ host: '127.0.0.1', port: 0 })}/`;
}

afterEach(() => server.close());

/** Unlike fetch, this sends whatever headers it is given. */
async function ask(route, headers = {}, body = undefined) {
  const sent = request(url + route, { method: body ? 'POST' : 'GET', headers, agent: false });
  const [response] = await once(sent.on('error', () => {}).end(body), 'response');
  return response.on('error', () => {});
}
const statusOf = async (...args) => (await ask(...args)).statusCode;
const statuses = (headers) => Promise.all(ROUTES.map((route) => statusOf(route, headers)));
const all = (status) => ROUTES.map(() => status);

describe('what it serves', () => {
  test('a stream that starts whole, and goes on with what changed', async () => {
    await start();
    server.push();
    const updates = updatesFrom(url);
    expect((await updates.next()).value).toMatchObject({
      isWhole: true,
      nodes: [{ id: 1, name: HOSTILE_NAME }, { id: 7 }],
    });
    publish(fleet, 7, 'availability', 'offline');
    server.push();
    expect((await updates.next()).value).toMatchObject({
      isWhole: false,
      nodes: [{ id: 7, health: 'offline' }],
    });
    await updates.return();
  });

  test("a node's report and signals", async () => {
    await start();
    const { state, signals } = await (await fetch(`${url}api/nodes/1`)).json();
    expect([state.counters, signals[0].neighbor]).toEqual([STATUS.counters, 2]);
    expect([await statusOf('api/nodes/2'), await statusOf('package.json')]).toEqual([404, 404]);
  });

  test('events in pages, each of which leads to the next', async () => {
    await start();
    const link = { type: 'linkUp', radio: 'wlan0', node: 1, time: '' };
    for (const seq of [1, 2, 3, 4, 5]) {
      publish(fleet, 1, 'event', { ...link, neighbor: 9, seq });
      // The first three are stored, and the rest still wait.
      if (seq === 3) server.push();
    }
    const pages = [];
    for (let query = '?node=1&limit=2'; query;) {
      const response = await fetch(`${url}api/events${query}`);
      pages.push((await response.json()).map(({ seq }) => seq));
      query = /<(.*)>; rel="next"/.exec(response.headers.get('link'))?.[1];
    }
    expect(pages).toEqual([[5, 4], [3, 2], [1]]);
  });

  test.each(['node=1 OR 1', 'limit=0', 'show=some', 'before=x', 'to=yesterday'])(
    'no events for %s, but the reason',
    async (query) => {
      await start();
      const response = await fetch(`${url}api/events?${query}`);
      expect([response.status, await response.text()]).toEqual([
        400,
        expect.stringContaining(`"${query.split('=')[0]}" must be`),
      ]);
    },
  );

  test('metrics, with names as text, and figures only of nodes that are online', async () => {
    await start();
    const lines = (await text(await ask('metrics'))).split('\n');
    expect(lines).toEqual(
      expect.arrayContaining([
        String.raw`forehop_node_info{node="1",name="<img src=x onerror=alert(1)> \"a\"\\/+#\n\ndata: x",version="0.1.0"} 1`,
        'forehop_nodes{health="stale"} 1',
        'forehop_node_up{node="7"} 0',
        `forehop_link_rssi_dbm{node="1",neighbor="2",radio="ideal"} ${STATUS.neighbors[0].rssiDbm}`,
        'forehop_flow_granted_bits_per_second{node="1",destination="2",port="100"} 64000',
      ]),
    );
    expect(lines.filter((line) => !/^(# |forehop_|$)/.test(line))).toEqual([]);
    expect(lines.filter((line) => line.includes('_total{node="7"'))).toEqual([]);
  });

  test('a NetworkGraph that lists both ends of each link', async () => {
    await start();
    expect(await (await fetch(`${url}netjson`)).json()).toMatchObject({
      ...{ type: 'NetworkGraph', protocol: 'forehop', version: '1.2.3', metric: 'cost' },
      nodes: [{ id: '1', label: HOSTILE_NAME }, { id: '2' }, { id: '7' }],
      links: [{ source: '1', target: '2', cost: STATUS.neighbors[0].cost }],
    });
  });
});

describe('who may use it', () => {
  test('no other site, by any name', async () => {
    await start();
    expect(await statuses({ Host: 'localhost:9999' })).toEqual(all(200));
    for (const headers of [
      { Host: 'rebound.example', 'Sec-Fetch-Site': 'same-origin' },
      { Host: '127.0.0.1.rebound.example' },
      { Origin: 'http://other.example' },
      { Origin: 'http://127.0.0.1:1' },
      { Origin: 'null' },
      { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'script' },
    ])
      expect(await statuses(headers)).toEqual(all(403));
    const link = await ask('', { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'document' });
    expect(link.statusCode).toBe(200);
    expect(link.headers['content-security-policy']).toContain("frame-ancestors 'none'");
    expect(Object.keys(link.headers).join()).not.toContain('access-control');
  });

  test('with a token, only those who show it, which a browser does once', async () => {
    await start({ token: TOKEN });
    expect(await statuses({})).toEqual(all(401));
    expect(await statuses({ Authorization: `Bearer ${TOKEN}x` })).toEqual(all(401));
    expect(await statusOf('?token=wrong')).toBe(401);
    expect(await statuses({ Authorization: `Bearer ${TOKEN}` })).toEqual(all(200));
    const { statusCode, headers } = await ask(`?token=${TOKEN}`);
    const [Cookie] = headers['set-cookie'][0].split(';');
    expect([statusCode, headers.location, Cookie.includes(TOKEN)]).toEqual([303, './', false]);
    expect(await statuses({ Cookie: `a=b; ${Cookie}`, Host: 'fleet.example' })).toEqual(all(200));
    expect(await statuses({ Cookie, Origin: 'http://other.example' })).toEqual(all(403));
  });

  test('the demo obeys only sound commands from its own page', async () => {
    const obeyed = [];
    await start({ demo: { view: () => ({}), obey: (command) => void obeyed.push(command) } });
    const json = { 'Content-Type': 'application/json' };
    const kill = '{"action":"kill","node":2}';
    for (const [status, headers, body] of [
      [403, { ...json, Origin: 'http://other.example' }, kill],
      [415, { 'Content-Type': 'text/plain' }, kill],
      [413, json, kill.padEnd(2000)],
      [400, json, '{'],
      [400, json, 'null'],
      [400, json, '{"action":"move","node":2,"latitudeDeg":1e999,"longitudeDeg":0}'],
      [405, json, undefined],
      [204, { ...json, Origin: url.slice(0, -1) }, kill],
    ])
      expect(await statusOf('api/demo', headers, body)).toBe(status);
    expect(obeyed).toEqual([{ action: 'kill', node: 2 }]);
  });
});

describe('limits', () => {
  test('so many pages and no more', async () => {
    await start();
    for (let page = 0; page < MAX_STREAMS; page++) expect(await statusOf('api/stream')).toBe(200);
    expect([await statusOf('api/stream'), await statusOf('metrics')]).toEqual([503, 200]);
  });

  test('a page that stops reading is cut off', async () => {
    await start();
    await ask('api/stream');
    const warnings = Array(8).fill('x'.repeat(300));
    for (let round = 0; round < 100; round++, await turn()) {
      for (let id = 1; id <= 100; id++) publish(fleet, id, 'state', stateOf(id, { warnings }));
      server.push();
    }
    expect(await text(await ask('metrics'))).toContain('forehop_streams_cut_off_total 1\n');
  });
});
