// Ordinary socket programs that know nothing of Forehop. Each prints "ready", works until its input
// ends or its limit is reached, and prints its result as JSON.
import { createHash, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const LIMIT_MS = 90_000;
const [program, host, port, ...rest] = process.argv.slice(2);
const udp = () =>
  createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 1 << 22 });

let working = true;
const finished = Promise.race([once(process.stdin.resume(), 'end'), sleep(LIMIT_MS)]).then(() => {
  working = false;
});

const PROGRAMS = {
  async 'udp-send'(perSecond, count = Infinity, bytes = 200) {
    const socket = udp();
    await once(socket.bind(), 'listening');
    socket.setBroadcast(true);
    console.log('ready');
    const startMs = Date.now();
    let sent = 0;
    while (sent < count && (working || Number(count) !== Infinity)) {
      await sleep(startMs + (1000 * sent) / perSecond - Date.now());
      const payload = Buffer.alloc(Number(bytes));
      payload.writeUInt32BE(sent++);
      payload.writeDoubleBE(Date.now(), 4);
      await new Promise((resolve) => socket.send(payload, port, host, resolve));
    }
    return { sent };
  },

  async 'udp-receive'(group, via) {
    const socket = udp();
    const numbers = [];
    socket.on('message', (payload) => {
      numbers.push(payload.readUInt32BE());
      console.log(`got ${numbers.at(-1)}.`);
    });
    await once(socket.bind(port, host), 'listening');
    if (group) socket.addMembership(group, via);
    console.log('ready');
    await finished;
    return numbers;
  },

  /** The delay of each datagram. Both ends share this machine's clock. */
  async 'udp-time'() {
    const socket = udp();
    const delaysMs = [];
    socket.on('message', (payload) => delaysMs.push(Date.now() - payload.readDoubleBE(4)));
    await once(socket.bind(port, host), 'listening');
    console.log('ready');
    await finished;
    return delaysMs;
  },

  /** Each datagram's number, with when it was sent and when it came. With `dots`, it prints one for each. */
  async 'udp-log'(dots) {
    const socket = udp();
    const log = [];
    socket.on('message', (payload) => {
      log.push([payload.readUInt32BE(), payload.readDoubleBE(4), Date.now()]);
      if (dots) console.log('.');
    });
    await once(socket.bind(port, host), 'listening');
    console.log('ready');
    await finished;
    return log;
  },

  /** Sends as fast as it can, for some seconds. */
  async 'udp-blast'(seconds) {
    const [socket, payload] = [udp(), Buffer.alloc(1200)];
    await new Promise((resolve) => socket.connect(port, host, resolve));
    socket.on('error', () => {});
    console.log('ready');
    let sent = 0;
    for (const endMs = Date.now() + 1000 * seconds; Date.now() < endMs; await nextTurn())
      for (let left = 200; left > 0; left--, sent++) socket.send(payload);
    return { sent };
  },

  /** One datagram to each address of the /16 that `host` lies in. */
  async 'udp-scan'(perSecond) {
    const [socket, subnet] = [udp(), host.split('.', 2).join('.')];
    console.log('ready');
    for (let at = 1; at < 0xffff; at++) {
      socket.send('?', port, `${subnet}.${at >> 8}.${at & 0xff}`, () => {});
      if (at % (perSecond / 100) === 0) await sleep(10);
    }
    return {};
  },

  async 'tcp-send'(bytesPerSecond) {
    const socket = connect(port, host);
    await once(socket, 'connect');
    console.log('ready');
    const hash = createHash('sha256');
    let bytes = 0;
    while (working) {
      const chunk = randomBytes(bytesPerSecond / 10);
      hash.update(chunk);
      bytes += chunk.length;
      await Promise.all([socket.write(chunk) || once(socket, 'drain'), sleep(100)]);
    }
    await once(socket.resume().end(), 'close');
    return { bytes, sha256: hash.digest('hex') };
  },

  async 'tcp-receive'() {
    const server = createServer();
    await once(server.listen(port, host), 'listening');
    console.log('ready');
    const [socket] = await once(server, 'connection');
    const hash = createHash('sha256');
    let bytes = 0;
    socket.on('data', (chunk) => {
      hash.update(chunk);
      bytes += chunk.length;
    });
    await once(socket, 'close');
    return { bytes, sha256: hash.digest('hex') };
  },
};

const result = await PROGRAMS[program](...rest);
process.stdout.write(`${JSON.stringify(result)}\n`, () => process.exit(0));
