// Streams over two virtual cables that lose every neighbour solicitation, as a fading link can: over
// one with the wifi driver, and over the other with a plain socket. Start it in a namespace.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { WifiRadio } from '../../../radios/wifi/wifi-radio.js';
import { eventually } from '../../support/processes.js';

const [PORT, FRAMES, GAP_MS] = [6474, 200, 20];
/** The kernel's usual timers, shortened so that its probes fall within the stream. */
const TIMERS = { base_reachable_time_ms: 200, delay_first_probe_time: 1, retrans_time_ms: 100 };
const FADE = `table ip6 fade { chain lose { type filter hook input priority 0;
  icmpv6 type nd-neighbor-solicit drop; }; }`;

function cable(near: string, far: string): void {
  const ip = (line: string): void => void execFileSync('ip', line.split(' '));
  ip(`link add ${near} type veth peer name ${far}`);
  for (const [at, end] of [near, far].entries()) {
    ip(`link set ${end} addrgenmode none`);
    ip(`address add fe80::${at + 1}/64 dev ${end}`);
    ip(`link set ${end} up`);
    for (const [name, value] of Object.entries(TIMERS))
      writeFileSync(`/proc/sys/net/ipv6/neigh/${end}/${name}`, String(value));
  }
}

cable('near', 'far');
cable('plainNear', 'plainFar');
const arrived = { driver: new Set<number>(), plain: new Set<number>() };
const open = (name: string): Promise<WifiRadio> =>
  WifiRadio.open({ name, interface: name, port: PORT });
const [near, far] = [await open('near'), await open('far')];
const ignored = { frame(): void {}, fault(): void {}, dropped(): void {} };
near.listen(ignored);
far.listen({ ...ignored, frame: ([number = 0]) => arrived.driver.add(number) });
const plain = createSocket('udp6').on('message', ([number = 0]) => arrived.plain.add(number));
plain.bind(PORT + 1);

function send(number: number): void {
  far.send(Uint8Array.of(0), undefined, 'control');
  near.send(Uint8Array.of(number), 'fe80::2', 'data');
  plain.send(Uint8Array.of(number), PORT + 1, 'fe80::2%plainNear', () => {});
}

await eventually(() => {
  send(0);
  if (arrived.driver.size + arrived.plain.size < 2) throw new Error('the cables carry nothing');
});
execFileSync('nft', [FADE]);
for (let number = 1; number < FRAMES; number++) {
  send(number);
  await sleep(GAP_MS);
}
const lost = { driver: FRAMES - arrived.driver.size, plain: FRAMES - arrived.plain.size };
console.log(JSON.stringify({ lost, mayReportDelivery: near.traits.mayReportDelivery }));
plain.close();
await Promise.all([near.close(), far.close()]);
