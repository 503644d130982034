// A relay's resident memory under each kind of flood, and what a reserved stream through it loses.
// Real agents on loopback; the flooder is a node in this process. Linux only.
// Arguments: the seconds of each flood, and part of the name of those to run.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../agent/daemon/control/client.js';
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { systemClock, systemRandom } from '../../radios/system.js';
import { UdpRadio } from '../../radios/udp/udp-radio.js';
import { forgeries } from '../fuzz/support/forgeries.js';
import { Mutator } from '../fuzz/support/mutator.js';
import { FLOODER, REQUESTS, TARGET } from '../fuzz/support/requests.js';
import { linksOf, sendAtOnce } from '../fuzz/support/rogue.js';
import { eventually, FOREHOP, freePort, KEY, Workspace } from '../support/processes.js';

const FRAMES_PER_SECOND = 5000;
const FLOOD_S = Number(process.argv[2] ?? 30);
const DRAIN_MS = 10_000;
const TICK_MS = 10;
const PORT = 100;
const PEERS = { 1: [2], 2: [1, 3, FLOODER], 3: [2, 4], 4: [3] };

function memoryMiB(pid, field) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return Math.round(new RegExp(`${field}:\\s+(\\d+)`).exec(status)[1] / 1024);
}

async function startAgents(workspace, ports) {
  const at = (id) => `127.0.0.1:${ports[id]}`;
  const agents = Object.entries(PEERS).map(([id, peers]) => {
    const radios = [{ type: 'udp', listen: at(id), peers: peers.map(at) }];
    const config = workspace.write(`${id}.json`, {
      id: Number(id),
      key: KEY,
      radios,
      socket: `${id}.sock`,
    });
    return workspace.start([process.execPath, FOREHOP, 'run', '-c', config]);
  });
  await eventually(() => holds(agents.every(({ stderr }) => stderr.includes('is running'))));
  return agents[TARGET - 1];
}

function holds(condition) {
  if (!condition) throw new Error('the mesh did not form');
}

async function startFlooder(ports) {
  const [listen, peer] = [FLOODER, TARGET].map((id) => ({ host: '127.0.0.1', port: ports[id] }));
  const radio = await UdpRadio.open({
    name: 'udp',
    listen,
    peers: [peer],
    mtuBytes: 1232,
    bitrateBps: 1e8,
  });
  const world = { clock: systemClock, random: systemRandom, radios: [{ radio }] };
  const node = new MeshNode({ id: FLOODER, key: Buffer.from(KEY, 'hex'), ...world });
  await eventually(() => holds(linksOf(node).length > 0));
  node.engine.links.dispatch = () => undefined;
  return { node, radio, link: linksOf(node)[0] };
}

async function measure(send) {
  const [workspace, ports] = [new Workspace(), {}];
  for (const id of [...Object.keys(PEERS), FLOODER]) ports[id] = await freePort();
  let flooder;
  try {
    const { pid } = await startAgents(workspace, ports);
    flooder = await startFlooder(ports);
    const [source, sink] = await Promise.all(
      [1, 4].map((id) => connect(workspace.path(`${id}.sock`))),
    );
    let [isGranted, sent, received, count] = [false, 0, 0, 0];
    await sink.listen(PORT, () => received++);
    const request = { to: 4, port: PORT, rateKbps: 1000 };
    const flow = await source.openFlow(request, ({ type }) => (isGranted ||= type === 'granted'));
    await eventually(() => holds(isGranted));
    const beforeMiB = memoryMiB(pid, 'VmRSS');
    const startMs = performance.now();
    for (; count < FRAMES_PER_SECOND * FLOOD_S; sent++, await sleep(TICK_MS)) {
      void flow.send(new Uint8Array(200));
      for (let left = (FRAMES_PER_SECOND * TICK_MS) / 1000; left > 0; left--)
        send(flooder, count++);
    }
    const framesPerS = Math.round((1000 * count) / (performance.now() - startMs));
    await eventually(() => holds(received === sent), DRAIN_MS).catch(() => undefined);
    return { framesPerS, beforeMiB, peakMiB: memoryMiB(pid, 'VmHWM'), sent, lost: sent - received };
  } finally {
    flooder?.node.stop();
    await flooder?.radio.close();
    await workspace.close();
  }
}

const mutator = new Mutator(1);
const forged = Object.values(forgeries(mutator, TARGET, [1, 3]));
const asking =
  (name) =>
  ({ link }, count) =>
    sendAtOnce(link, REQUESTS[name][0](count));
const FLOODS = {
  none: () => undefined,
  forgeries: ({ radio, link }) => radio.send(mutator.pick(forged)(), link.address, 'data'),
  ...Object.fromEntries(
    ['searches for a real node', 'holds', 'pings', 'broadcasts', 'best effort'].map((name) => [
      name,
      asking(name),
    ]),
  ),
};

const rows = {};
for (const [name, send] of Object.entries(FLOODS))
  if (name.includes(process.argv[3] ?? '')) rows[name] = await measure(send);
console.table(rows);
