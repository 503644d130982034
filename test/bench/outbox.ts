// An agent's memory over a simulated day in which its broker refuses every connection.
// A link and a flow come and go all day, so events never stop, and each attempt uses a real socket.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setImmediate as turn } from 'node:timers/promises';
import { startReporting } from '../../agent/fleet/reporter.js';
import { meshOf } from '../support/mesh.js';
import { reportingOf } from '../support/reports.js';

const HOURS = 24;
const STEP_MS = 4000;
/** By then the outbox is full. */
const WARM_HOURS = 3;
const ALLOWED_GROWTH_MIB = 1;

async function closedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function memoryMiB() {
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  const toMiB = (bytes) => Number((bytes / 2 ** 20).toFixed(2));
  return { liveMiB: toMiB(heapUsed + external), residentMiB: toMiB(rss) };
}

const { sim, cut, join } = meshOf('1-2-4 1-3-4');
const node = sim.node(1);
const url = `mqtt://127.0.0.1:${await closedPort()}`;
let [attempts, logLines] = [0, 0];
const reporter = await startReporting(node, reportingOf(node), {
  network: 'default',
  broker: { access: () => (attempts++, { url }), tell: () => logLines++ },
});

const samples = [];
for (let hour = 1; hour <= HOURS; hour++) {
  for (let step = 0; step < 3_600_000 / STEP_MS; step++) {
    (step % 2 ? join : cut)(1, 2);
    const flow = node.openFlow({ to: 4, port: 100, rateKbps: 100 });
    sim.run(STEP_MS);
    flow.close();
    for (let turns = 0; turns < 4; turns++) await turn();
  }
  samples.push({ hour, ...memoryMiB(), attempts, logLines, ...reporter.mqtt });
}
reporter.abort();

const columns = ['hour', 'liveMiB', 'residentMiB', 'attempts', 'logLines', 'droppedEvents'];
console.table(
  samples.filter(({ hour }) => hour === 1 || hour % 3 === 0),
  columns,
);
const growthMiB = samples.at(-1).liveMiB - samples[WARM_HOURS - 1].liveMiB;
console.log(`live memory grew by ${growthMiB.toFixed(2)} MiB after hour ${WARM_HOURS}`);
const wasFull = samples[WARM_HOURS - 1].droppedEvents > 0;
if (!wasFull || growthMiB > ALLOWED_GROWTH_MIB) process.exitCode = 1;
