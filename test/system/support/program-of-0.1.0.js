// A user's program that knows only what release 0.1.0 documented: its exports, its socket and its topics.
// It prints everything that it sees, as JSON. Arguments: a broker's URL, and two free UDP ports.
import { once } from 'node:events';
import { createConnection } from 'node:net';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import * as forehop from 'forehop';
import * as sim from 'forehop/sim';
import { connectAsync } from 'mqtt';

const [url, ...ports] = process.argv.slice(2);
const typesOf = (module) => Object.entries(module).map(([name, it]) => `${name}: ${typeof it}`);
const seen = { exports: [...typesOf(forehop), ...typesOf(sim)], socket: {}, topics: {} };
async function until(isSo) {
  for (const endMs = Date.now() + 60_000; !(await isSo()); await sleep(20))
    if (Date.now() > endMs) throw new Error(`${isSo} is not so in ${JSON.stringify(seen)}`);
}
/** Some fields appear only once they are known, and others only while something is wrong. The call and the ping each make two flows. */
const isSettled = ({ neighbors: [link], flows, warnings }) =>
  link?.head && link.rttMs && !link.trouble && flows.length >= 4 && warnings.length === 0;

const broker = await connectAsync(url);
const [key, network] = [forehop.generateKey(), `program-${ports[0]}`];
broker.on('message', (topic, payload) => {
  const kind = topic.split('/').at(-1);
  const message = kind === 'availability' ? String(payload) : JSON.parse(payload);
  if (kind === 'event' && message.type !== 'granted') return;
  if (kind !== 'state' || isSettled(message)) seen.topics[kind] = message;
});
await broker.subscribeAsync(`forehop/${network}/1/+`);

const start = (id, peer) =>
  forehop.startAgent({
    id,
    key,
    network,
    radios: [
      {
        type: 'udp',
        listen: `127.0.0.1:${ports[id - 1]}`,
        peers: [`127.0.0.1:${ports[peer - 1]}`],
      },
    ],
    socket: resolve(`${id}.sock`),
    mqtt: { url, stateIntervalMs: 200 },
    requests: true,
  });
const agents = [await start(1, 2), await start(2, 1)];
const { node } = agents[1];
node.listen(100, ({ from, payload }) => node.send(from, 101, payload));

const client = await forehop.connect('1.sock');
await client.listen(101, ({ payload, ...rest }) => {
  seen.datagram = { ...rest, text: Buffer.from(payload).toString() };
});
const flow = await client.openFlow({ to: 2, port: 100, rateKbps: 64 }, (event) => {
  if (event.type === 'granted') seen.granted = event;
});
await until(() => seen.granted);
seen.accepted = await flow.send(Buffer.from('hello'));
await until(() => seen.datagram);
seen.ping = await client.ping(2);
await until(async () => isSettled((seen.status = await client.status())));

const socket = createConnection('2.sock');
const lines = createInterface({ input: socket });
for (const request of [
  { command: 'ping', to: 1 },
  { command: 'send', to: 1, port: 102, payload: 'aGk=' },
  { command: 'broadcast', port: 102, payload: 'aGk=' },
  { command: 'reload' },
  { command: 'noSuchCommand' },
]) {
  socket.write(`${JSON.stringify({ id: 7, ...request })}\n`);
  seen.socket[request.command] = JSON.parse((await once(lines, 'line'))[0]);
}

await until(() => seen.topics.event && seen.topics.state);
const trace = { transaction: 'a1', command: 'trace', to: 2 };
await broker.publishAsync(`forehop/${network}/1/request`, JSON.stringify(trace));
await until(() => seen.topics.response);

seen.run = sim.runScenario(sim.loadScenario('relay-crash', { durationS: 6 }), { seed: 7 });
console.log(JSON.stringify(seen));
socket.end();
await client.close();
await Promise.all([...agents.map((agent) => agent.stop()), broker.endAsync()]);
