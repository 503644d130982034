import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PRESETS } from '../../../sim-hal/channel-model.js';
import { hostsOn, ipv4 } from '../../support/ip-hosts.js';
import { drops, FLAWLESS, stream } from '../../support/mesh.js';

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
      hosts[id].setRoutes('192.168.0.0/16');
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

it("never lets a radio's own datagram into the mesh", () => {
  const { sim, hosts } = hostsOn('1-2', {
    1: { carrierPort: 7001 },
    2: { prefixes: ['0.0.0.0/0'] },
  });
  for (const sourcePort of [7001, 7002]) hosts[1].send(ipv4('192.0.2.1', { sourcePort }));
  sim.run(1000);
  expect(hosts[2].received.map((packet) => packet.readUInt16BE(20))).toEqual([7002]);
  expect(drops(sim.node(1)).ownDatagram).toBe(1);
});

describe('a scan of a /16', () => {
  it.each([1, 2, 3])('finds every node, and leaves a call on Wi-Fi alone (seed %i)', (seed) => {
    const model = { ...PRESETS.wavelan, loss: 0 };
    const { sim, hosts } = hostsOn(
      '1-2-3-4-200',
      { 1: { address: ['10.77.0.1/16'] } },
      { seed, model },
    );
    const call = stream(sim, 1, 4, { everyMs: 20 });
    sim.run(1000);
    for (let host = 2; host < 0xffff; host++) {
      hosts[1].send(ipv4(`10.77.${host >> 8}.${host & 0xff}`));
      if (host % 5 === 0) sim.run(1);
    }
    hosts[1].send(ipv4('10.77.0.200'));
    expect(call.finish(10_000)).toEqual(FLAWLESS);
    expect(call.longestGapMs()).toBeLessThan(150);
    expect([2, 3, 4, 200].map((id) => hosts[id].received.length)).toEqual([1, 1, 1, 2]);
    expect(drops(sim.node(1)).unknownNode).toBeGreaterThan(65_000);
  });
});
