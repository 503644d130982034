// `npm start`: four real agents on loopback carry a stream, and the relay in use is killed.
import { spawn } from 'node:child_process';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { view } from '../../codecs/bytes.js';
import { bindSocket, closeSocket } from '../../radios/datagram-socket.js';
import { errorText } from '../../radios/device.js';
import { generateKey } from '../daemon/config/keys.js';
import { connect } from '../daemon/control/client.js';
import type { Client } from '../daemon/control/client.js';
import { eventText } from '../fleet/event-text.js';

const FOREHOP = fileURLToPath(new URL('../../dist/forehop.js', import.meta.url));
const NEIGHBORS = new Map([
  [1, [2, 3]],
  [2, [1, 4]],
  [3, [1, 4]],
  [4, [2, 3]],
]);
const [SOURCE, SINK, PORT] = [1, 4, 100];
const [PER_SECOND, SECONDS, PACKET_BYTES] = [500, 4, 200];
const PATIENCE_MS = 30_000;

const folder = mkdtempSync(join(tmpdir(), 'forehop-'));
const agents = new Map<number, ChildProcess>();
const socketOf = (id: number): string => join(folder, `${id}.sock`);

async function freeAddresses(): Promise<Map<number, string>> {
  const ids = [...NEIGHBORS.keys()];
  const sockets = await Promise.all(ids.map(() => bindSocket({ host: '127.0.0.1', port: 0 })));
  const addresses = new Map(ids.map((id, at) => [id, `127.0.0.1:${sockets[at]?.address().port}`]));
  await Promise.all(sockets.map(closeSocket));
  return addresses;
}

async function startAgents(): Promise<void> {
  const [key, addresses] = [generateKey(), await freeAddresses()];
  for (const [id, peers] of NEIGHBORS) {
    const radio = {
      type: 'udp',
      listen: addresses.get(id),
      peers: peers.map((peer) => addresses.get(peer)),
    };
    const file = join(folder, `${id}.json`);
    writeFileSync(
      file,
      JSON.stringify({ id, key, radios: [radio], socket: socketOf(id), logLevel: 'error' }),
    );
    agents.set(id, spawn(process.execPath, [FOREHOP, 'run', '-c', file], { stdio: 'inherit' }));
  }
}

async function connectOnceLinked(id: number): Promise<Client> {
  for (
    const startMs = performance.now();
    performance.now() - startMs < PATIENCE_MS;
    await sleep(100)
  ) {
    const client = await connect(socketOf(id)).catch(() => undefined);
    const links = (await client?.status())?.neighbors.filter(({ up, head }) => up && head);
    if (client && links?.length === NEIGHBORS.get(id)?.length) return client;
    client?.close();
  }
  throw new Error(`node ${id} did not find its neighbours`);
}

/** Sends the stream, and kills its relay halfway. Returns how many packets were sent. */
async function sendStream(source: Client): Promise<number> {
  let relay = 0;
  const request = { to: SINK, port: PORT, rateKbps: (2 * PER_SECOND * PACKET_BYTES * 8) / 1000 };
  const flow = await source.openFlow(request, (event) => {
    if ('path' in event) relay = event.path[1] ?? 0;
    console.log(`  ${eventText(event)}`);
  });
  const count = PER_SECOND * SECONDS;
  const startMs = performance.now();
  for (let number = 0; number < count; number++) {
    const earlyMs = startMs + (1000 * number) / PER_SECOND - performance.now();
    if (earlyMs > 0) await sleep(earlyMs);
    if (number === count / 2) {
      console.log(`Killing node ${relay}, the relay in use, with SIGKILL.`);
      agents.get(relay)?.kill('SIGKILL');
    }
    const payload = Buffer.alloc(PACKET_BYTES);
    payload.writeUInt32BE(number);
    await flow.send(payload);
  }
  return count;
}

async function demonstrate(): Promise<void> {
  console.log('Starting four agents on loopback: node 1 reaches node 4 through node 2 or node 3.');
  await startAgents();
  const [source, sink] = [await connectOnceLinked(SOURCE), await connectOnceLinked(SINK)];
  const arrivals: { number: number; atMs: number }[] = [];
  await sink.listen(PORT, ({ payload }) =>
    arrivals.push({ number: view(payload).readUInt32BE(), atMs: performance.now() }),
  );

  console.log(`Sending ${PER_SECOND} packets a second for ${SECONDS} seconds.`);
  const sent = await sendStream(source);
  for (let waits = 0; waits < 50 && arrivals.length < sent; waits++) await sleep(100);

  const received = new Set(arrivals.map(({ number }) => number)).size;
  const gapMs = Math.max(
    0,
    ...arrivals.map(({ atMs }, at) => atMs - (arrivals[at - 1]?.atMs ?? atMs)),
  );
  console.log(
    `Sent ${sent}, received ${received}, lost ${sent - received}, duplicated ${arrivals.length - received}.`,
  );
  console.log(`The longest pause at the receiver was ${Math.round(gapMs)} ms.`);
}

async function cleanUp(): Promise<void> {
  const running = [...agents.values()].filter((agent) => agent.kill('SIGKILL'));
  await Promise.all(running.map((agent) => once(agent, 'exit')));
  rmSync(folder, { recursive: true, force: true });
}

try {
  await Promise.race([demonstrate(), once(process, 'SIGINT'), once(process, 'SIGTERM')]);
} catch (error) {
  console.error(errorText(error));
  process.exitCode = 1;
}
await cleanUp();
process.exit();
