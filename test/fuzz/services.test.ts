// What runs on top of a node, and takes input from other nodes, a broker or a local program.
import { EventEmitter } from 'node:events';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { deflateRawSync } from 'node:zlib';
import { decode, encode } from 'cborg';
import fc from 'fast-check';
import { Compile } from 'typebox/schema';
import { describe, expect, it } from 'vitest';
import { Session } from '../../agent/daemon/control/session.js';
import { PortForwarding } from '../../agent/daemon/ports/port-forwarding.js';
import { ClaimTopics } from '../../agent/fleet/claim-topics.js';
import { StateSchema } from '../../agent/fleet/report-schemas.js';
import { ResponseSchema } from '../../agent/fleet/request-schemas.js';
import { RequestTopics } from '../../agent/fleet/request-topics.js';
import { requestHandler } from '../../agent/fleet/requests.js';
import { PORTS } from '../../agent/protocol/dataplane/datagram.js';
import { encodeMessage } from '../../codecs/mesh/cbor.js';
import { CODES } from '../../codecs/mesh/codes.js';
import { golden } from '../golden/samples.js';
import { anyMessage } from '../support/any-message.js';
import { hostOf } from '../support/ip-hosts.js';
import { FLAWLESS, meshOf, stream } from '../support/mesh.js';
import { relayedFleet } from '../support/relayed-fleet.js';
import { reportingOf } from '../support/reports.js';
import { Mutator } from './support/mutator.js';
import { PARSERS } from './support/parsers.js';
import { overgrownTables, watchTimers } from './support/rogue.js';
import { SEEDS, unlessItHangs } from './support/seeds.js';

const [states, responses] = [Compile(StateSchema), Compile(ResponseSchema)];
const asJson = (value) => JSON.parse(JSON.stringify(value));

const REQUESTS = [
  { transaction: 1, command: 'ping', to: 3, timeoutMs: 500 },
  { transaction: 'a', command: 'trace', to: 3 },
  { transaction: 2, command: 'state' },
  { transaction: 3, command: 'undrain' },
];

function damagedJson(mutator, samples) {
  const sample = mutator.pick(samples);
  return mutator.pick([
    () => Buffer.from(JSON.stringify(sample)),
    () => Buffer.from(JSON.stringify(mutator.value(sample))),
    () => Buffer.from(JSON.stringify(mutator.value(sample))),
    () => Buffer.from(mutator.text(JSON.stringify(sample))),
    () => mutator.bytes(JSON.stringify(sample)),
  ])();
}

function expectWorking(sim) {
  expect(sim.ids.flatMap((id) => overgrownTables(sim.node(id)))).toEqual([]);
  const traffic = stream(sim, 1, 3, { port: 54_321 });
  sim.run(200);
  expect(traffic.finish()).toEqual(FLAWLESS);
}

/** No port is exposed, and the hosts are stand-ins, so nothing leaves the process. */
function equip(sim) {
  for (const id of sim.ids) {
    hostOf(sim.node(id), { name: `node-${id}`, prefixes: [`192.168.${id}.0/24`] });
    new PortForwarding(sim.node(id));
  }
  return relayedFleet(sim, [1], (node, source) => ({ handler: requestHandler(node, source) }));
}

function* payloads(mutator, seed) {
  const isInBand = ({ type }) => CODES[type] >= CODES.ping && CODES[type] < CODES.domain;
  const real = golden('messages')
    .map(({ message }) => message)
    .filter(isInBand);
  const invented = fc.sample(anyMessage().filter(isInBand), { seed, numRuns: 200 });
  const { body } = golden('reports').reports[1];
  const report = () => Buffer.from(encode(mutator.value(decode(body))));
  const ways = [
    () => mutator.bytes(mutator.pick(PARSERS['IP packets'].samples)),
    () => mutator.bytes(encodeMessage(mutator.pick(real))),
    () => encodeMessage(mutator.pick(real)),
    () => encodeMessage(mutator.pick(invented)),
    () =>
      encodeMessage({
        ...mutator.pick(invented.filter(({ type }) => type === 'report')),
        body: report(),
      }),
    () =>
      encodeMessage({
        type: 'request',
        id: 1,
        body: deflateRawSync(damagedJson(mutator, REQUESTS)),
      }),
  ];
  for (;;) yield mutator.pick(ways)();
}

describe.each(SEEDS)('nonsense (FUZZ_SEEDS=%i)', (seed) => {
  it("on Forehop's own ports leaves a fleet reporting", () => {
    const { sim } = meshOf('1-2-3 2-4 1-4', { seed });
    watchTimers(sim.clock);
    const [fleet, mutator] = [equip(sim), new Mutator(seed)];
    const next = payloads(mutator, seed);
    const ports = [...Object.values(PORTS), PORTS.reports, PORTS.reports, PORTS.reports];
    unlessItHangs(() => {
      for (let run = 0; run < 1000; run++, sim.run(10)) {
        const [port, payload] = [mutator.pick(ports), next.next().value];
        if (mutator.below(4)) sim.node(4).send(1 + mutator.below(3), port, payload);
        else sim.node(4).broadcast(port, payload);
      }
      sim.crash(4);
      sim.run(300_000);
    });
    const published = fleet.broker.log.filter(({ kind }) => kind === 'state');
    expect(published.filter(({ node }) => node === 4).length).toBeGreaterThan(5);
    expect(published.filter(({ value }) => !states.Check(asJson(value)))).toEqual([]);
    expect(fleet.online()).toEqual(expect.arrayContaining([1, 2, 3]));
    expectWorking(sim);
  });

  it('from the broker gets only responses that fit their schema', () => {
    const { sim } = meshOf('1-2-3', { seed });
    const [node, mutator, answers, claims] = [sim.node(1), new Mutator(seed), [], []];
    const client = new EventEmitter();
    const requests = new RequestTopics('n', sim.clock, {
      respond: (_, answer) => answers.push(answer),
    });
    const claimTopics = new ClaimTopics('n', 1, () => {});
    for (const topics of [requests, claimTopics]) topics.use(client);
    requests.serve(1, requestHandler(node, reportingOf(node)));
    claimTopics.claimed.on((_, claim) => claim && claims.push(claim));
    for (let run = 0; run < 300; run++, sim.run(500)) {
      client.emit('message', 'forehop/n/1/request', damagedJson(mutator, REQUESTS), {});
      client.emit(
        'message',
        'forehop/n/2/relay',
        damagedJson(mutator, [{ via: 3, timeoutMs: 9000 }]),
        {},
      );
      client.emit('message', mutator.text('forehop/n/2/relay'), mutator.noise(), {});
    }
    sim.run(130_000);
    expect(answers.filter(({ ok }) => ok).length).toBeGreaterThan(30);
    expect(answers.filter((answer) => !responses.Check(asJson(answer)))).toEqual([]);
    expect(claims.length).toBeGreaterThan(30);
    expect(claims.filter(({ via, timeoutMs }) => !(via >= 1 && timeoutMs >= 1000))).toEqual([]);
    expectWorking(sim);
  });

  it('on the local socket gets an answer for each line', async () => {
    const { sim } = meshOf('1-2-3', { seed });
    watchTimers(sim.clock);
    const [node, mutator, lines] = [sim.node(1), new Mutator(seed), []];
    const write = (chunk, _, done) => (lines.push(JSON.parse(chunk)), done());
    const socket = new Duplex({ read() {}, write });
    new Session(socket, node, reportingOf(node));
    let asked = 0;
    for (let run = 0; run < 500; run++, sim.run(5)) {
      const flow = lines.findLast(({ result }) => result?.flow)?.result.flow;
      const bounds = {
        rateKbps: 10,
        minRateKbps: 5,
        packetBytes: 100,
        maxDelayMs: 90,
        maxLoss: 0.1,
        splits: true,
      };
      const line = damagedJson(mutator, [
        { id: 1, command: 'open', to: 3, port: 100, ...bounds },
        { command: 'send', flow, payload: 'aGk=' },
        { command: 'send', to: 3, port: 100, payload: 'aGk=' },
        { command: 'broadcast', port: 100, payload: 'aGk=' },
        { command: 'listen', port: 100 },
        { command: 'close', flow },
        { command: 'ping', to: 3, timeoutMs: 100 },
        { command: 'events' },
      ]).subarray(0, 60_000);
      asked += String(line)
        .split('\n')
        .filter((text) => text.trim()).length;
      socket.push(Buffer.concat([line, Buffer.from('\n')]));
      await turn();
    }
    sim.run(70_000);
    await turn();
    expect(lines.filter((line) => 'result' in line || 'error' in line)).toHaveLength(asked);
    socket.destroy();
    await turn();
    expectWorking(sim);
  });
});
