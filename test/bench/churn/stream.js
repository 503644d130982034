// Sends 20 numbered datagrams a second until its input ends, and counts the echoes. Every two
// seconds it takes a new socket, so that the agents see senders come and go.
import { createSocket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';

const [host, port] = process.argv.slice(2);
const [echoed, counts] = [new Set(), { sent: 0, duplicated: 0 }];
let isWorking = true;
process.stdin.resume().on('end', () => (isWorking = false));

while (isWorking) {
  const socket = createSocket('udp4').on('message', (payload) => {
    if (echoed.has(payload.readUInt32BE())) counts.duplicated++;
    echoed.add(payload.readUInt32BE());
  });
  for (let count = 0; count < 40; count++, await sleep(50)) {
    const payload = Buffer.alloc(200);
    payload.writeUInt32BE(counts.sent++);
    socket.send(payload, Number(port), host, () => {});
  }
  void sleep(5000).then(() => socket.close());
}
process.on('exit', () =>
  console.log(JSON.stringify({ ...counts, lost: counts.sent - echoed.size })),
);
