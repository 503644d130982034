import { expect, it } from 'vitest';
import { OFFLOAD_HEADER_BYTES } from '../../codecs/ip/offload.js';
import { Ingress } from '../../radios/tun/ingress.js';
import { ipv4 } from '../support/ip-hosts.js';

const packetTo = (port) => ipv4('10.77.0.2', { port });
const readOf = (port) => Buffer.concat([Buffer.alloc(OFFLOAD_HEADER_BYTES), packetTo(port)]);

function turnOf(ingress) {
  const ports = [];
  ingress.serve((read) => ports.push(read.readUInt16BE(OFFLOAD_HEADER_BYTES + 22)));
  return ports;
}

it('sheds only the connection that floods, and serves a sparse one in the next turn', () => {
  const ingress = new Ingress();
  const taken = Array.from({ length: 10_000 }, () => ingress.offer(readOf(1)));
  expect([taken[0], taken.at(-1), ingress.offer(readOf(2))]).toEqual([true, false, true]);
  expect(turnOf(ingress).slice(0, 2)).toEqual([1, 2]);
});

it('spares a reserved connection from a flood of thousands of others', () => {
  const ingress = new Ingress();
  ingress.spare(packetTo(1));
  for (let sent = 0; sent < 60_000; sent++) ingress.offer(readOf(2 + sent));
  expect([ingress.offer(readOf(65_000)), ingress.offer(readOf(1))]).toEqual([false, true]);
  expect(turnOf(ingress)[0]).toBe(1);
});
