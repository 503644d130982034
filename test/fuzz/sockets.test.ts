// What reads from a socket outside the agent: the library's client, and the monitor's web server.
import { once } from 'node:events';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Client } from '../../agent/daemon/control/client.js';
import { OperationError } from '../../agent/daemon/support/errors.js';
import { MonitorServer } from '../../agent/fleet/monitor/server.js';
import { Recording, START_MS } from '../support/recorded.js';
import { publish, stateOf } from '../support/reported.js';
import { Mutator } from './support/mutator.js';
import { SEEDS } from './support/seeds.js';

const AGENT_LINES = [
  { id: 1, result: { flow: 7 } },
  { id: 2, result: { accepted: true } },
  { id: 3, result: { changed: ['name'] } },
  { id: 1, error: 'no such flow' },
  { event: { type: 'linkUp', neighbor: 2 } },
  { flowEvent: { type: 'closed', flow: 7 } },
  { datagram: { from: 2, port: 100, payload: 'aGk=', hops: 1, broadcast: false } },
];
const TOKEN = 'a-long-enough-token';
const MOVE = { action: 'move', node: 1, latitudeDeg: 48.1, longitudeDeg: 11.5 };
const ROUTES = [
  ...['', `?token=${TOKEN}`, 'api/nodes/1', 'api/stream', 'metrics', 'netjson'],
  ...[`api/moment?at=${START_MS}`, `api/nodes/1?at=${START_MS}`, 'api/trails?spanMs=60000'],
  ...['api/events?node=1&q=radio&limit=5', 'api/events.csv?from=2027-01-01T00:00:00Z'],
];

function webRequest(mutator) {
  const damaged = (text) => (mutator.below(4) ? text : mutator.text(text));
  const body = mutator.below(2) ? damaged(JSON.stringify(mutator.value(MOVE))) : '';
  const lines = [
    body ? 'POST /api/demo HTTP/1.1' : `GET /${damaged(mutator.pick(ROUTES))} HTTP/1.1`,
    `Host: ${damaged('localhost:80')}`,
    `Origin: ${damaged('http://localhost:80')}`,
    `Authorization: ${damaged(`Bearer ${TOKEN}`)}`,
    `Cookie: ${damaged('a=b; c=d')}`,
    `Content-Type: ${damaged('application/json; charset=utf-8')}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  const request = `${lines.join('\r\n')}\r\n\r\n${body}`;
  return mutator.below(8) ? request : mutator.bytes(request);
}

/** The status, or none if the server only hung up. */
async function statusOf(port, request) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.end(request);
  const closed = new Promise((resolve) => socket.on('close', () => resolve([''])));
  const [answer] = await Promise.race([once(socket, 'data').catch(() => ['']), closed]);
  socket.destroy();
  return Number(/^HTTP\/1.1 (\d+)/.exec(answer)?.[1]) || undefined;
}

describe.each(SEEDS)('nonsense (FUZZ_SEEDS=%i)', (seed) => {
  it("from an agent's socket settles each of a client's requests, and throws nothing", async () => {
    const [mutator, outcomes] = [new Mutator(seed), []];
    for (let run = 0; run < 500; run++) {
      const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
      const client = new Client(socket);
      const settled = Promise.allSettled([
        client.openFlow({ to: 2, port: 100 }, () => {}),
        client.send(2, 100, Uint8Array.of(1)),
        client.reload(),
        client.listen(100, () => {}),
      ]);
      await turn();
      for (let lines = 0; lines < 4; lines++) {
        const line = JSON.stringify(mutator.value(mutator.pick(AGENT_LINES)));
        socket.emit('data', Buffer.from(`${mutator.below(8) ? line : mutator.text(line)}\n`));
      }
      socket.destroy();
      outcomes.push(...(await settled));
    }
    const reasons = outcomes.flatMap(({ reason }) => reason ?? []);
    expect(reasons.filter((reason) => !(reason instanceof OperationError))).toEqual([]);
    expect(outcomes.length - reasons.length).toBeGreaterThan(50);
  });

  it("to the monitor's web server is answered or refused, and is never its fault", async () => {
    const [mutator, warnings, commands, statuses] = [new Mutator(seed), [], [], new Set()];
    const { fleet, history } = new Recording();
    publish(fleet, 1, 'state', stateOf(1));
    const demo = { view: () => ({}), obey: (command) => void commands.push(command) };
    const warn = (text) => warnings.push(text);
    const server = new MonitorServer(fleet, history, { version: '1', token: TOKEN, demo, warn });
    onTestFinished(() => server.close());
    const port = await server.listen({ host: '127.0.0.1', port: 0 });
    for (let run = 0; run < 400; run++) statuses.add(await statusOf(port, webRequest(mutator)));
    expect(warnings).toEqual([]);
    expect([...statuses]).toEqual(expect.arrayContaining([200, 204, 400, 401, 403]));
    expect([...statuses].filter((status) => status >= 500)).toEqual([]);
    expect(commands.filter(({ latitudeDeg = 0 }) => !(Math.abs(latitudeDeg) <= 90))).toEqual([]);
  });
});
