import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

// 1 - 2 - 3 by Wi-Fi. Node 3 is the gateway to a wired host that runs no agent.
describe('IP over the mesh', () => {
  let lab, near, middle, gateway;

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2-3');
    [near, middle, gateway] = [await lab.host(1), await lab.host(2), await lab.host(3)];
    const wired = await lab.host('wired');
    await lab.cable(
      [gateway, 'eth0', '192.168.9.1/24', 'fd99::1/64'],
      [wired, 'eth0', '192.168.9.2/24', 'fd99::2/64'],
    );
    await wired.ip('route add default via 192.168.9.1');
    await wired.ip('route add default via fd99::1');
    await gateway.ip('route add default via 192.168.9.2');
    await gateway.sysctl('ipv4/ip_forward', 1);
    await gateway.sysctl('ipv6/conf/all/forwarding', 1);

    await gateway.startAgent({ ip: { prefixes: ['0.0.0.0/0', 'fd99::/64'] } });
    await middle.startAgent({ mqtt: { url: 'mqtt://user:secret@127.0.0.1:1883' } });
    await near.startAgent({ ip: { reserve: [{ dscp: 46, rateKbps: 64 }] } });
    await middle.linked(2);
  });

  afterAll(() => lab.close());

  it.each(['192.168.9.2', 'fd99::2', 'fe80::3%forehop0'])('reaches %s', async (address) => {
    await eventually(async () =>
      expect((await near.run(`ping -c 1 -W 2 ${address}`)).code).toBe(0),
    );
  });

  it.each(['192.168.9.2', 'fd99::2'])('carries bulk TCP to %s unharmed', async (address) => {
    // Like a radio, this one hop takes no trains, and has the kernel part them.
    await middle.ip('link set wlan0 gso_max_segs 1');
    const wired = await lab.host('wired');
    const receiver = await wired.traffic('tcp-receive', address, 5005);
    const sender = await near.traffic('tcp-send', address, 5005, 20_000_000);
    const written = await sender.result();
    expect(written.bytes).toBeGreaterThanOrEqual(2_000_000);
    expect(await receiver.result()).toEqual(written);
    for (const host of [near, wired])
      expect((await host.run('nstat -asz TcpInCsumErrors')).stdout).toMatch(/Errors\s+0\s/);
    const { drops } = (await gateway.ask('status')).counters;
    expect([drops.hostRefused, drops.forged]).toEqual([undefined, undefined]);
  });

  it('routes through a node whose broker is absent, which says so once', async () => {
    expect((await middle.ask('status')).mqtt.connected).toBe(false);
    expect(middle.agent.stderr.match(/MQTT broker/g)).toHaveLength(1);
    expect(middle.agent.stderr).not.toContain('secret');
  });

  it.each([
    ['10.77.0.255', ['0.0.0.0']],
    ['239.2.3.1', ['0.0.0.0', '239.2.3.1', '10.77.0.3']],
    ['ff02::fb%forehop0', ['::', 'ff02::fb', '::%forehop0']],
  ])(
    'delivers what is sent to %s once to a node two hops away',
    async (address, [bound, ...group]) => {
      const receiver = await gateway.traffic('udp-receive', bound, 6969, ...group);
      await (await near.traffic('udp-send', address, 6969, 100, 5)).result();
      await eventually(() => expect(receiver.output()).toContain('got 4.'));
      expect(await receiver.result()).toEqual([0, 1, 2, 3, 4]);
    },
  );

  it('reserves by DSCP', async () => {
    expect((await near.run('ping -c 1 -W 10 -Q 0xb8 10.77.0.3')).code).toBe(0);
    expect(await middle.ask('flows')).toContainEqual(
      expect.objectContaining({ role: 'relay', rateKbps: 64 }),
    );
  });

  it.each([
    ['10.77.0.99', 'Destination Host Unreachable'],
    ['fd77::63', 'Address unreachable'],
    ['fd77::1:0:0', 'No route'],
  ])('answers a packet for %s with "%s"', async (address, answer) => {
    expect((await near.run(`ping -c 1 -W 20 ${address}`)).stdout).toContain(answer);
  });

  it('carries a datagram that the host had to fragment', async () => {
    expect((await near.run('ping -c 1 -W 10 -s 8000 10.77.0.3')).code).toBe(0);
  });

  it('answers an oversize packet with the size that fits', async () => {
    await near.ip('link set forehop0 mtu 3000');
    expect((await near.run('ping -c 1 -W 5 -M do -s 2000 10.77.0.2')).stdout).toContain(
      'Frag needed and DF set (mtu = 1400)',
    );
    expect((await near.run('ping -c 1 -W 5 -M do -s 2000 fd77::2')).stdout).toContain(
      'Packet too big: mtu=1400',
    );
    await near.ip('link set forehop0 mtu 1400');
  });

  it('marks control frames for priority, and never has IP fragment a frame', async () => {
    await lab.must(
      near.argv('nft', '-f', '-'),
      `table netdev watch { chain out { type filter hook ingress device wlan0 priority 0;
        ip6 dscp cs6 counter; ip6 dscp cs0 udp dport 6474 counter; exthdr frag exists counter; }; }`,
    );
    const counts = async () =>
      [...(await near.run('nft list table netdev watch')).stdout.matchAll(/packets (\d+)/g)].map(
        ([, n]) => Number(n),
      );
    await near.run('ping -c 2 -i 0.2 -W 10 -s 8000 10.77.0.2');
    await eventually(async () =>
      expect((await counts()).map((count) => count > 0)).toEqual([true, true, false]),
    );
  });

  it('follows its interface when that is unplugged and comes back', async () => {
    await near.ip('link delete wlan0');
    await eventually(async () =>
      expect((await near.ask('status')).warnings.join()).toContain('no interface wlan0'),
    );
    await lab.plugIn(1);
    await eventually(async () => expect((await near.run('ping -c 1 -W 2 10.77.0.3')).code).toBe(0));
  });

  it('puts its addresses and routes back after its own interface was down', async () => {
    await near.ip('link set forehop0 down');
    await near.ip('link set forehop0 up');
    await eventually(async () => expect((await near.run('ping -c 1 -W 2 fd99::2')).code).toBe(0));
  });

  it('withdraws the routes of a gateway that shuts down', async () => {
    expect(await near.ip('route show default')).toContain('forehop0');
    gateway.agent.kill('SIGTERM');
    await eventually(async () => expect(await near.ip('route show default')).toBe(''));
  });
});
