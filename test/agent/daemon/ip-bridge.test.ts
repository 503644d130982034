import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { IpBridge } from '../../../agent/daemon/ip/ip-bridge.js';
import { drops, meshOf } from '../../support/mesh.js';

function ipv4(
  to,
  { protocol = 17, port = 9, sourcePort = 0, dscp = 0, fragmenting = 0, firstByte = 0 } = {},
) {
  const packet = Buffer.alloc(100);
  packet.set([0x45, dscp << 2, 0, 100, 0, 7, fragmenting >> 8, fragmenting, 64, protocol]);
  packet.set([10, 77, 0, 1, ...to.split('.').map(Number), firstByte], 12);
  if (sourcePort) packet.writeUInt16BE(sourcePort, 20);
  packet.writeUInt16BE(port, 22);
  return packet;
}

/** Simulated nodes, each with a bridge to a host that records what it is given. */
function hostsOn(drawing, configs = {}, options = {}) {
  const { sim, ids, cut, join } = meshOf(drawing, { settleMs: 0, ...options });
  const hosts = {};
  for (const id of ids) {
    const host = (hosts[id] = { received: [], routes: [] });
    const device = {
      listen: ({ packet }) => (host.send = packet),
      write: (packet) => host.received.push(Buffer.from(packet)),
      route: (prefixes) => (host.routes = prefixes),
    };
    host.bridge = new IpBridge(
      sim.node(id),
      device,
      { address: [`10.77.0.${id}/24`], ...configs[id] },
      () => configs[id]?.udpPeers ?? [],
    );
  }
  sim.run(10_000);
  return {
    cut,
    join,
    sim,
    cut,
    join,
    hosts,
    rates: () =>
      sim
        .node(1)
        .status()
        .flows.map(({ rateKbps }) => rateKbps),
  };
}

describe('reservation rules', () => {
  const reserve = [
    { to: '10.77.0.3', rateKbps: 30 },
    { protocol: 'udp', port: 5004, rateKbps: 20 },
    { dscp: 46, rateKbps: 10 },
  ];

  it.each([
    ['destination', ipv4('10.77.0.3', { dscp: 46 }), 30],
    ['port', ipv4('10.77.0.2', { port: 5004 }), 20],
    ['DSCP', ipv4('10.77.0.2', { dscp: 46 }), 10],
    ['nothing', ipv4('10.77.0.2', { protocol: 6, port: 5004 }), 0],
  ])('match by %s, and let go when traffic ends', (_, packet, rateKbps) => {
    const { sim, hosts, rates } = hostsOn('1-2-3', { 1: { reserve } });
    hosts[1].send(packet);
    sim.run(1000);
    expect(rates()).toEqual([rateKbps]);
    expect(hosts[packet[19]].received).toEqual([packet]);
    sim.run(60_000);
    expect(rates()).toEqual([]);
  });

  it("keep a datagram's later fragments with its first", () => {
    const { sim, hosts, rates } = hostsOn('1-2', { 1: { reserve } });
    hosts[1].send(ipv4('10.77.0.2', { port: 5004, fragmenting: 0x2000 }));
    hosts[1].send(ipv4('10.77.0.2', { fragmenting: 10 }));
    sim.run(1000);
    expect(rates()).toEqual([20]);
  });

  it('send as best effort what the mesh will not reserve for', () => {
    const { sim, hosts } = hostsOn('1-2', { 1: { reserve: [{ rateKbps: 1e6 }] } });
    for (let sent = 0; sent < 50; sent++) {
      hosts[1].send(ipv4('10.77.0.2', { port: sent }));
      sim.run(100);
    }
    expect(hosts[2].received.map((packet) => packet[23])).toEqual([...Array(50).keys()]);
  });
});

describe('rules that need not reserve', () => {
  const rules = [
    { protocol: 'udp', port: '14550-14559', priority: 'high' },
    { sourcePort: '5683', priority: 'low', holdMs: 3_600_000 },
    { port: '7', rateKbps: 20, holdMs: 3_600_000 },
    { port: '8', rateKbps: 1e6, holdMs: 3_600_000 },
  ];

  it.each([
    [{ port: 14_550 }, 'high'],
    [{ port: 14_559, sourcePort: 5683 }, 'high'],
    [{ port: 14_560 }, undefined],
    [{ port: 14_550, protocol: 6 }, undefined],
    [{ sourcePort: 5683 }, 'low'],
  ])('give %j the priority %s at every hop', (ports, priority) => {
    const { sim, hosts } = hostsOn('1-2-3', { 1: { rules } });
    hosts[1].send(ipv4('10.77.0.3', ports));
    sim.run(1000);
    expect(hosts[3].received).toHaveLength(1);
    expect(sim.ids.map((id) => sim.node(id).status().flows[0].priority)).toEqual(
      Array(3).fill(priority),
    );
  });

  it.each([{ sourcePort: 5683 }, { port: 7 }, { port: 8 }])(
    'hold sparse packets with %j in order, in one flow',
    (ports) => {
      const { sim, hosts, cut, join } = hostsOn('1-2', { 1: { rules } });
      cut(1, 2);
      sim.run(30_000);
      const packets = Array.from({ length: 10 }, (_, at) => ipv4('10.77.0.2', ports).fill(at, 30));
      for (const packet of packets) {
        hosts[1].send(packet);
        sim.run(60_000);
      }
      expect(sim.node(1).status().flows).toMatchObject([{ queued: 10 }]);
      join(1, 2);
      sim.run(15_000);
      expect(hosts[2].received).toEqual(packets);
    },
  );
});

describe('gateways', () => {
  const configs = {
    2: { prefixes: ['0.0.0.0/0'] },
    4: { prefixes: ['0.0.0.0/0', '192.168.9.7/24'] },
  };

  it('are chosen by the longest prefix, then by nearness', () => {
    const { sim, hosts } = hostsOn('2-1-3-4', configs);
    expect(hosts[1].routes).toEqual(['192.168.9.0/24', '0.0.0.0/0']);
    expect(hosts[2].routes).toEqual(['192.168.9.0/24']);
    const packets = [ipv4('192.0.2.1'), ipv4('192.168.9.1')];
    packets.forEach(hosts[1].send);
    sim.run(1000);
    expect([hosts[2].received, hosts[4].received]).toEqual([[packets[0]], [packets[1]]]);
  });

  it('stand in for one that dies, whose routes expire', () => {
    const { sim, hosts } = hostsOn('2-1-3-4', configs);
    sim.crash(2);
    for (let sent = 0; sent < 20; sent++) {
      hosts[1].send(ipv4('192.0.2.1'));
      sim.run(100);
    }
    expect(hosts[4].received.length).toBeGreaterThan(5);
    sim.crash(4);
    sim.run(200_000);
    expect(hosts[1].routes).toEqual([]);
  });

  it("do not get the address of a radio's own peer routed to them", () => {
    const { hosts } = hostsOn('1-4', { ...configs, 1: { udpPeers: ['192.168.9.1'] } });
    expect(hosts[1].routes).toEqual(['0.0.0.0/0']);
  });

  it('are ignored by a node that is told to', () => {
    const { sim, hosts } = hostsOn('1-2', { ...configs, 1: { acceptPrefixes: false } });
    hosts[1].send(ipv4('192.0.2.1'));
    expect(hosts[1].routes).toEqual([]);
    expect([...hosts[1].received[0].subarray(20, 22)]).toEqual([3, 0]);
    expect(drops(sim.node(1)).noRoute).toBe(1);
  });
});

describe('ICMP errors', () => {
  it('never answer another error, or a later fragment', () => {
    const { sim, hosts } = hostsOn('1-2');
    hosts[1].send(ipv4('10.77.0.9', { protocol: 1, firstByte: 3 }));
    hosts[1].send(ipv4('10.77.0.9', { fragmenting: 10 }));
    hosts[1].send(ipv4('10.77.0.9', { protocol: 1, firstByte: 8 }));
    sim.run(5000);
    expect(hosts[1].received.map((packet) => [...packet.subarray(20, 22)])).toEqual([[3, 1]]);
  });
});

it('sends or counts whatever the host hands over', () => {
  const { sim, hosts } = hostsOn('1-2', { 1: { reserve: [{ port: 1, rateKbps: 1 }] } });
  const parts = fc.tuple(
    fc.constantFrom(0x45, 0x4f, 0x60, 0),
    fc.uint8Array({ maxLength: 90, size: 'max' }),
  );
  const packets = fc.sample(parts, { seed: 1, numRuns: 3000 });
  const accounted = ({
    packets: { sent },
    drops: { malformedPacket = 0, noRoute = 0, linkLocalControl = 0 },
  }) => sent + malformedPacket + noRoute + linkLocalControl;
  const before = accounted(sim.node(1).status().counters);
  for (const [first, rest] of packets) hosts[1].send(Uint8Array.of(first, ...rest));
  expect(accounted(sim.node(1).status().counters) - before).toBe(packets.length);
});

it('learns of a gateway though the links were up before the interfaces', () => {
  const { hosts } = hostsOn('1-2-3', { 3: { prefixes: ['192.168.1.0/24'] } }, { settleMs: 5000 });
  expect(hosts[1].routes).toEqual(['192.168.1.0/24']);
});

describe('new settings', () => {
  it('move a running stream from one reservation to the next, and lose none of it', () => {
    const { sim, hosts, rates } = hostsOn('1-2-3', {}, { model: { delayMs: 5 } });
    const ids = () =>
      sim
        .node(1)
        .status()
        .flows.filter(({ rateKbps }) => rateKbps)
        .map(({ id }) => id);
    const use = (...reserve) => {
      hosts[1].bridge.configure({ reserve });
      for (let count = 0; count < 400; count++, sim.run(5)) hosts[1].send(ipv4('10.77.0.3'));
      return [Math.max(...rates()), ids()];
    };
    expect(use()).toEqual([0, []]);
    const first = use({ rateKbps: 2000 });
    expect(use({ dscp: 46, rateKbps: 10 }, { rateKbps: 2000 })).toEqual(first);
    expect(use({ rateKbps: 3000 })).toEqual([3000, [expect.any(Number)]]);
    expect(use()).toEqual([0, []]);
    sim.run(1000);
    expect(hosts[3].received).toHaveLength(2000);
  });

  it('change the routes at both ends at once', () => {
    const { sim, hosts } = hostsOn('1-2-3', { 3: { prefixes: ['192.168.1.0/24'] } });
    const routesAfter = (id, settings) => {
      hosts[id].bridge.configure(settings);
      sim.run(2000);
      return hosts[1].routes;
    };
    sim.run(100_000);
    expect(routesAfter(3, { prefixes: ['192.168.2.0/24'] })).toEqual(['192.168.2.0/24']);
    sim.run(100_000);
    expect(routesAfter(1, { acceptPrefixes: false })).toEqual([]);
    expect(routesAfter(1, {})).toEqual(['192.168.2.0/24']);
    expect(routesAfter(3, {})).toEqual([]);
  });
});
