// Sends the frames of a file, one in hex a line, again and again at an even rate. Prints how many.
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const TICK_MS = 10;
const [file, host, port, perSecond, seconds] = process.argv.slice(2);
const frames = readFileSync(file, 'utf8')
  .split('\n')
  .map((hex) => Buffer.from(hex, 'hex'));
const socket = createSocket('udp6');

let sent = 0;
// On a slow machine it takes longer, and never catches up in a burst.
for (; sent < perSecond * seconds; await sleep(TICK_MS)) {
  for (let left = (perSecond * TICK_MS) / 1000; left > 0; left--)
    socket.send(frames[sent++ % frames.length], Number(port), host);
}
socket.close();
console.log(sent);
