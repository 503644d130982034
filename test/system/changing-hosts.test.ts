// `ip` stands in for a network manager.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

// Node 1 starts with IPv6 off for new interfaces, and with a second radio whose address is not there yet.
describe('a host that changes under its agent', () => {
  let lab, near, far;
  const dropsOf = async (host) => (await host.ask('status')).counters.drops;

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2');
    [near, far] = [await lab.host(1), await lab.host(2)];
    await far.ip('address add 192.168.9.1/24 dev lo');
    await near.sysctl('ipv6/conf/default/disable_ipv6', 1);
    await near.sysctl('ipv6/conf/wlan0/disable_ipv6', 0);
    await Promise.all([
      far.startAgent({ ip: { prefixes: ['192.168.9.0/24'] } }),
      near.startAgent({
        radios: [
          { type: 'wifi', interface: 'wlan0' },
          { type: 'udp', listen: '192.168.50.1:7001' },
        ],
        ip: { address: ['10.77.0.1/16', 'fd77::1/64'], reserve: [{ port: 5004, rateKbps: 400 }] },
      }),
    ]);
  });

  afterAll(() => lab.close());

  it('runs with what works, names each cure, and takes up the rest when it comes', async () => {
    await near.reaches('10.77.0.2');
    await near.warns(/192\.168\.50\.1[^]*sysctl net.ipv6.conf.forehop0.disable_ipv6=0/);
    await near.sysctl('ipv6/conf/forehop0/disable_ipv6', 0);
    await near.sysctl('ipv6/conf/default/disable_ipv6', 0);
    await near.ip('address add 192.168.50.1/32 dev lo');
    expect(await near.reaches('fd77::2')).toBeLessThan(5000);
    await near.warns();
  });

  it.each([
    ['address delete fd77::1/64 dev forehop0', 'fd77::2', 'the address fd77::1/64'],
    ['route delete 192.168.9.0/24', '192.168.9.1', 'the route 192.168.9.0/24'],
    ['route flush dev forehop0', '10.77.0.2', 'the route 10.77.0.0/16'],
    ['route flush table local dev forehop0', '10.77.0.2', 'the address 10.77.0.1/16'],
    ['-6 route flush dev forehop0', 'fd77::2', 'the route fd77::/64'],
    ['address flush dev forehop0', '192.168.9.1', 'the address 10.77.0.1/16'],
    ['link set forehop0 mtu 576', 'fd77::2', 'the interface forehop0'],
    ['link delete forehop0', '192.168.9.1', 'the interface forehop0'],
  ])('undoes "ip %s", and says so', async (command, address, what) => {
    await near.reaches(address);
    const logged = near.agent.stderr.length;
    await near.ip(command);
    expect(await near.reaches(address)).toBeLessThan(3000);
    await eventually(() =>
      expect(near.agent.stderr.slice(logged)).toMatch(new RegExp(`restored.*${what}`)),
    );
  });

  it('names a route that takes its subnet away', async () => {
    await near.ip('route add 10.77.5.0/24 dev wlan0');
    await near.warns(/route 10.77.5.0\/24 takes packets for 10.77.0.0\/16 away/);
    await near.ip('route delete 10.77.5.0/24');
    await near.warns();
  });

  it.each([
    ['its hardware address changes', ['link set wlan0 address 02:00:00:00:12:34']],
    [
      'its radio becomes a port of a bridge',
      ['link add br0 type bridge', 'link set wlan0 master br0', 'link set br0 up'],
    ],
  ])('is back within seconds when %s', async (_, commands) => {
    for (const command of commands) await near.ip(command);
    await sleep(300);
    expect(await far.reaches('10.77.0.1')).toBeLessThan(5000);
  });

  // By design, one connection in 32 shares the kernel's queue with the flood. Each try has new ones.
  it.each([
    ['a sender overruns the device', ['udp-blast', '10.77.0.2', 9, 2], 'hostOverload'],
    ['the subnet is scanned', ['udp-scan', '10.77.0.0', 9, 20_000], 'unknownNode'],
  ])('spares a reserved and a sparse stream while %s', { retry: 3 }, async (_, load, reason) => {
    const ports = [5004, 5005];
    const receivers = await Promise.all(
      ports.map((port) => far.traffic('udp-time', '0.0.0.0', port)),
    );
    const senders = await Promise.all(
      ports.map((port) => near.traffic('udp-send', '10.77.0.2', port, 100)),
    );
    await (await near.traffic(...load)).result();
    const counts = await Promise.all(senders.map(async (sender) => (await sender.result()).sent));
    await sleep(1000);
    const delays = await Promise.all(receivers.map((receiver) => receiver.result()));
    expect(delays.map(({ length }) => length)).toEqual(counts);
    expect((await dropsOf(near))[reason]).toBeGreaterThan(1000);
  });

  it('counts what the kernel drops while the agent is held up', async () => {
    near.agent.kill('SIGSTOP');
    await (await near.traffic('udp-blast', '10.77.0.2', 9, 0.5)).result();
    near.agent.kill('SIGCONT');
    const [{ stats64 }] = JSON.parse(await near.ip('-json -stats link show forehop0'));
    expect(stats64.tx.dropped).toBeGreaterThan(0);
    await eventually(async () =>
      expect((await dropsOf(near)).kernelOverrun).toBeGreaterThanOrEqual(stats64.tx.dropped),
    );
    await near.warns(/send faster than the agent can take/);
  });
});
