import { describe, expect, it } from 'vitest';
import { packetFrame, readLanFrame } from '../../../codecs/ip/lan-frames.js';
import { parseIpPacket } from '../../../codecs/ip/packet.js';
import { PRESETS } from '../../../sim-hal/channel-model.js';
import { address, hostsOn, ipv4 } from '../../support/ip-hosts.js';

const ATAK = '239.2.3.1';
const upTo = (count) => [...Array(count).keys()];

/** A switch with a phone on it, and with these nodes. */
function lanOf({ sim, hosts }, ids, groups = [ATAK]) {
  const [stations, heard] = [new Map(), []];
  const carry = (from, frame) => {
    for (const [id, listener] of stations)
      if (id !== from) sim.clock.after(0.1, () => listener.frame(frame));
    const { packet } = readLanFrame(frame);
    if (packet && from) heard.push(Buffer.from(packet.bytes).readUInt16BE(22));
    return true;
  };
  const macOf = (id) => Uint8Array.of(2, 0, 0, 0, ids[0], id);
  for (const id of ids) {
    const listen = (listener) => (stations.set(id, listener), sim.clock.after(0, listener.opened));
    const port = {
      hardwareAddress: macOf(id),
      listen,
      send: (frame) => stations.has(id) && carry(id, frame),
    };
    hosts[id].bridge.multicast.addLan(port, groups.map(address));
  }
  sim.run(2000);
  const send = (port, group = ATAK) =>
    carry(0, packetFrame(macOf(0), parseIpPacket(ipv4(group, { port }))));
  return { heard, send, unplug: (id) => stations.delete(id) };
}

describe('multicast between LANs', () => {
  it('reaches each LAN and host once, though nodes share the LANs', () => {
    const mesh = hostsOn('1-2-3-4-5 1-3');
    const [near, far] = [lanOf(mesh, [1, 2]), lanOf(mesh, [4, 5])];
    for (const number of upTo(50)) {
      near.send(number);
      far.send(100 + number);
      mesh.sim.run(20);
    }
    mesh.sim.run(5000);
    expect([far.heard, near.heard]).toEqual([upTo(50), upTo(50).map((number) => 100 + number)]);
    expect(mesh.ids.map((id) => mesh.hosts[id].received.length)).toEqual([50, 50, 100, 50, 50]);
  });

  it('takes only the chosen groups, and a repeated packet each time', () => {
    const mesh = hostsOn('1-2');
    const [near, far] = [lanOf(mesh, [1], [ATAK, '224.0.0.251']), lanOf(mesh, [2])];
    for (const group of [ATAK, ATAK, '224.0.0.251', '239.255.255.250']) near.send(7, group);
    mesh.sim.run(1000);
    expect([far.heard, mesh.hosts[2].received.length]).toEqual([[7, 7], 3]);
  });

  it.each([
    ['dies', ({ sim }, lan, id) => (sim.crash(id), lan.unplug(id))],
    ['is unplugged', (_, lan, id) => lan.unplug(id)],
    ['loses its radio', ({ cut }, _, id) => cut(id, 3)],
  ])('goes on without loss when the first node of each LAN %s', (_, fail) => {
    const mesh = hostsOn('1-3-4 2-3-5');
    const [near, far] = [lanOf(mesh, [1, 2]), lanOf(mesh, [4, 5])];
    for (const number of upTo(200)) {
      if (number === 50) fail(mesh, near, 1);
      if (number === 120) fail(mesh, far, 4);
      near.send(number);
      mesh.sim.run(100);
    }
    mesh.sim.run(1000);
    expect(far.heard.sort((a, b) => a - b)).toEqual(upTo(200));
  });
});

describe.each([
  ['a clean channel', {}],
  ['Wi-Fi', { ...PRESETS.wifi, fading: 'none', loss: 0 }],
])('multicast past its limit on %s', (_, model) => {
  /** In the second ten seconds, when the allowance for a burst has been spent. */
  function deliveredOf(perSecond, bytes) {
    const { sim, hosts } = hostsOn('1-2-3-4', { 1: { prefixes: ['192.168.1.0/24'] } }, { model });
    for (let sent = 0; sent < 20 * perSecond; sent++, sim.run(1000 / perSecond)) {
      if (sent === 10 * perSecond) {
        hosts[1].setRoutes();
        hosts[4].received = [];
      }
      if (sent === 12 * perSecond) expect(hosts[4].routes).toEqual([]);
      hosts[1].send(Buffer.concat([ipv4(ATAK, { port: sent & 0xffff })], bytes));
    }
    return hosts[4].received.length;
  }

  it.each([100, 1200])(
    "delivers no less than below it, and spares gateways' news (%i bytes)",
    (bytes) => {
      const below = deliveredOf(190, bytes);
      for (const perSecond of [400, 2000])
        expect(deliveredOf(perSecond, bytes)).toBeGreaterThanOrEqual(0.98 * below);
    },
  );
});
