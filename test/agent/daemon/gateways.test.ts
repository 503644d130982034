import { describe, expect, it } from 'vitest';
import { hostsOn, ipv4 } from '../../support/ip-hosts.js';
import { drops } from '../../support/mesh.js';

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

  it('are ignored by a node that is told to', () => {
    const { sim, hosts } = hostsOn('1-2', { ...configs, 1: { acceptPrefixes: false } });
    hosts[1].send(ipv4('192.0.2.1'));
    expect(hosts[1].routes).toEqual([]);
    expect([...hosts[1].received[0].subarray(20, 22)]).toEqual([3, 0]);
    expect(drops(sim.node(1)).noRoute).toBe(1);
  });
});

describe('an uplink that fails', () => {
  const ALL = '0.0.0.0/0';
  const gateway = { prefixes: [{ prefix: ALL, probe: '192.0.2.1' }] };
  const FAULTS = {
    'loses its route': (host, isWell) => host.setRoutes(...(isWell ? [ALL] : [])),
    'loses its carrier': (host, isWell) => host.setRoutes({ prefix: ALL, isDead: !isWell }),
    'stops answering': (host, isWell) => (host.isUplinkAlive = isWell),
  };

  function twoGateways(options) {
    const mesh = hostsOn('2-1-3-4', { 2: gateway, 4: gateway }, options);
    /** The hosts at which a packet for the Internet comes out. */
    const exitsFrom = (id) => {
      for (const host of Object.values(mesh.hosts)) host.received = [];
      mesh.hosts[id].send(ipv4('198.51.100.1'));
      mesh.sim.run(500);
      return mesh.ids.filter((one) => mesh.hosts[one].received.some((packet) => packet[9] === 17));
    };
    return { ...mesh, exitsFrom };
  }

  it.each(Object.keys(FAULTS))(
    'and %s is left within 5 s, by its own node too, and not returned to',
    (fault) => {
      const { sim, hosts, exitsFrom } = twoGateways();
      expect(exitsFrom(1)).toEqual([2]);
      FAULTS[fault](hosts[2], false);
      sim.run(4500);
      expect([exitsFrom(1), exitsFrom(2)]).toEqual([[4], [4]]);
      expect(hosts[2].bridge.prefixProblems).toEqual([
        expect.stringContaining(`${ALL} is not announced`),
      ]);
      FAULTS[fault](hosts[2], true);
      sim.run(60_000);
      expect([hosts[2].bridge.prefixProblems, hosts[2].routes]).toEqual([[], []]);
      expect(exitsFrom(1)).toEqual([4]);
    },
  );

  it("is passed by with routes that win over the host's own", () => {
    const { sim, hosts } = twoGateways();
    hosts[2].isUplinkAlive = false;
    sim.run(5000);
    expect(hosts[2].routes).toEqual([ALL, '0.0.0.0/1', '128.0.0.0/1']);
    hosts[2].setRoutes('0.0.0.0/1', '128.0.0.0/1', '192.168.1.0/24');
    expect(hosts[2].routes).toEqual([ALL, ...[0, 64, 128, 192].map((first) => `${first}.0.0.0/2`)]);
  });

  it('at both gateways makes no loop', () => {
    const { sim, hosts, exitsFrom } = twoGateways();
    for (const id of [2, 4]) hosts[id].setRoutes();
    sim.run(1001);
    expect([exitsFrom(1), exitsFrom(2), exitsFrom(4)]).toEqual([[], [], []]);
    expect([1, 2, 4].map((id) => hosts[id].routes)).toEqual([[], [], []]);
  });

  it('is left by a client that was away for the news', () => {
    const { sim, hosts, cut, join, exitsFrom } = twoGateways();
    exitsFrom(1);
    cut(1, 2);
    hosts[2].setRoutes();
    sim.run(60_000);
    join(1, 2);
    sim.run(10_000);
    exitsFrom(1);
    expect(exitsFrom(1)).toEqual([4]);
  });

  it('for a moment, as when a lease is renewed, keeps its clients', () => {
    const { sim, hosts, exitsFrom } = twoGateways();
    exitsFrom(1);
    hosts[2].setRoutes();
    hosts[2].isUplinkAlive = false;
    sim.run(800);
    hosts[2].setRoutes(ALL);
    hosts[2].isUplinkAlive = true;
    sim.run(10_000);
    expect(exitsFrom(1)).toEqual([2]);
  });
});

it.each([
  ['its own route', ['192.168.4.0/24'], true],
  ['a route to a part', ['192.168.4.128/25'], true],
  ['a wider route', ['192.168.0.0/16'], true],
  ['only the default route, once its own has gone', ['0.0.0.0/0'], false],
  ['a route of the other version', ['::/0'], false],
  ['no route, but always: true', [], true, { always: true }],
])('a LAN with %s is announced only if that leads to it', (_, routes, isAnnounced, more) => {
  const { sim, hosts } = hostsOn('1-2', {
    2: { prefixes: [{ prefix: '192.168.4.0/24', ...more }] },
  });
  hosts[2].setRoutes(...routes);
  sim.run(3000);
  expect(hosts[1].routes).toEqual(isAnnounced ? ['192.168.4.0/24'] : []);
});
