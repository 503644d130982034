// Joins two TUN devices, path1 and path2, by the path that its argument describes in JSON. Start it in
// a namespace, and move the devices to their hosts. When its input ends, it prints its counts.
import { once } from 'node:events';
import { constants, openSync } from 'node:fs';
import { loadLibc } from '../../../radios/linux/libc.js';
import { PacketDescriptor } from '../../../radios/linux/packet-descriptor.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { OneWayPath } from './path.js';
import type { PathModel } from './path.js';

const TUNSETIFF = 0x400454ca;
/** The device has no offloads, so the kernel hands over each packet as a wire would carry it. */
const TUN_WITHOUT_HEADER = 0x1001;
const IFREQ = { bytes: 40, flagsAt: 16 };
const MAX_PACKET_BYTES = 2048;
const TICK_MS = 1;

function openTun(name: string): PacketDescriptor {
  const fd = openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
  const request = Buffer.alloc(IFREQ.bytes);
  request.write(name);
  request.writeUInt16LE(TUN_WITHOUT_HEADER, IFREQ.flagsAt);
  const errno = loadLibc().ioctl(fd, TUNSETIFF, request);
  if (errno !== 0) throw new Error(`cannot make ${name}: error ${errno}`);
  return new PacketDescriptor(fd, MAX_PACKET_BYTES);
}

function carry(from: PacketDescriptor, to: PacketDescriptor, path: OneWayPath): void {
  const fail = (reason = 'it was removed'): never => {
    throw new Error(`cannot read a TUN device: ${reason}`);
  };
  from.listen({
    packet: (bytes) => path.enter(Buffer.from(bytes), performance.now()),
    failed: fail,
    gone: fail,
  });
  setInterval(() => {
    for (const packet of path.leave(performance.now())) if (!to.write(packet)) refused++;
  }, TICK_MS);
}

const model = JSON.parse(process.argv[2] ?? '') as PathModel;
const [first, second] = [openTun('path1'), openTun('path2')];
const [forward, back] = [
  new OneWayPath(model, new SeededRandom(1)),
  new OneWayPath(model, new SeededRandom(2)),
];
let refused = 0;
console.log('ready');
// A TUN device that is still down polls as an error, so reading waits for a word that both are up.
await once(process.stdin, 'data');
carry(first, second, forward);
carry(second, first, back);
await once(process.stdin.resume(), 'end');
console.log(JSON.stringify({ forward: forward.counts, back: back.counts, refused }));
process.exit(0);
