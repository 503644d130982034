// The two ends of a stream of numbered datagrams. Times are the machine's monotonic clock, in ms.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { clearInterval, setInterval } from 'node:timers';

const [role, from, to] = process.argv.slice(2);
const [PORT, BYTES, MAX_DATAGRAMS] = [9000, 200, 600_000];
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;
const lookup = (address, _options, found) => found(null, address, 4);
const socket = createSocket({ type: 'udp4', lookup, recvBufferSize: 1 << 23 });
const records = [];

function send() {
  const startMs = nowMs();
  const timer = setInterval(() => {
    while (records.length < nowMs() - startMs && records.length < MAX_DATAGRAMS) {
      const payload = Buffer.alloc(BYTES);
      payload.writeUInt32BE(records.push(nowMs()) - 1);
      // No route at the source is a loss like any other.
      socket.send(payload, PORT, to, () => {});
    }
  }, 1);
  return () => clearInterval(timer);
}

function receive() {
  socket.on('message', (payload) => records.push([nowMs(), payload.readUInt32BE()]));
  const timer = setInterval(() => console.error(records.length), 250);
  return () => clearInterval(timer);
}

const endpoint = role === 'send' ? [0, from] : [PORT, to];
await new Promise((resolve) => socket.bind(...endpoint, resolve));
const stop = role === 'send' ? send() : receive();
await once(process.stdin.resume(), 'end');
stop();
socket.close();
console.log(JSON.stringify(records));
