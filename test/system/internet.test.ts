// The Internet here is one namespace, which has the address 198.51.100.1 and routes between the others.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const SERVER = '198.51.100.1';

/** Gives a host the address 203.0.N.2, and a default route. */
async function connect(lab, host, net, metric = 100) {
  const internet = await lab.host('internet');
  await internet.ip(`address replace ${SERVER}/32 dev lo`);
  await internet.sysctl('ipv4/ip_forward', 1);
  await lab.cable([host, 'wan0', `203.0.${net}.2/24`], [internet, `to${net}`, `203.0.${net}.1/24`]);
  await host.ip(`route add default via 203.0.${net}.1 metric ${metric}`);
}

async function masquerade(host) {
  await host.sysctl('ipv4/ip_forward', 1);
  await host.nft(
    'table ip nat { chain out { type nat hook postrouting priority 100; oifname wan0 masquerade; }; }',
  );
}

describe('two NAT gateways', () => {
  let lab, client, gateways;
  const gatewayOf = async (host) => (await host.ask('status')).routes[0]?.node;

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('2-1-3');
    [client, ...gateways] = [1, 2, 3].map((id) => lab.hosts.get(id));
    for (const gateway of gateways) {
      await connect(lab, gateway, gateway.id);
      await masquerade(gateway);
      await gateway.sysctl('ipv4/conf/all/rp_filter', gateway.id === 3 ? 1 : 0);
    }
    const ip = { prefixes: [{ prefix: '0.0.0.0/0', probe: SERVER }] };
    await Promise.all([client.startAgent(), gateways[0].startAgent({ ip })]);
    await client.reaches(SERVER);
    await gateways[1].startAgent({ ip });
    await client.reaches('10.77.0.3');
    await sleep(1000);
  });

  afterAll(() => lab.close());

  it('hand their clients over within 5 s when a route is lost, and leave them there', async () => {
    const [failing] = gateways;
    expect(await gatewayOf(client)).toBe(2);
    await failing.ip('route delete default');
    expect(await client.reaches(SERVER)).toBeLessThan(5000);
    await failing.reaches(SERVER);
    await failing.warns(/0.0.0.0\/0 is not announced, because this host has no working route/);
    await failing.ip('route add default via 203.0.2.1 metric 100');
    await failing.warns();
    await sleep(1000);
    expect([await gatewayOf(client), await gatewayOf(failing)]).toEqual([3, undefined]);
  });

  it('do so too when an uplink keeps its route but leads nowhere', async () => {
    const [[, failing], internet] = [gateways, await lab.host('internet')];
    await internet.nft(
      'table ip dead { chain in { type filter hook prerouting priority 0; iifname to3 drop; }; }',
    );
    expect(await client.reaches(SERVER)).toBeLessThan(7000);
    await failing.reaches('203.0.2.1');
    await failing.warns(/its probe 198.51.100.1 does not answer/);
    await internet.nft('delete table ip dead');
    await failing.warns();
    await eventually(async () =>
      expect(await failing.ip(`route show table main`)).not.toMatch(/0.0.0.0\/1|proto 70/),
    );
  });

  it('go by the routes that a packet from the mesh would take', async () => {
    const [gateway] = gateways;
    await gateway.ip('route add default via 203.0.2.1 table 100');
    await gateway.ip('rule add from 203.0.2.2 table 100');
    await gateway.ip('route add unreachable default metric 10');
    await gateway.warns(/no working route/);
    await gateway.ip('rule add iif forehop0 table 100');
    await gateway.warns();
  });

  it('warn when the host would not forward', async () => {
    await gateways[0].sysctl('ipv4/ip_forward', 0);
    await gateways[0].warns(/forwards nothing to it; run "sysctl net.ipv4.ip_forward=1"/);
  });

  it("follow an uplink's new IPv6 address with their probe", async () => {
    const [[gateway], internet] = [gateways, await lab.host('internet')];
    await gateway.sysctl('ipv4/ip_forward', 1);
    await gateway.sysctl('ipv6/conf/all/forwarding', 1);
    await internet.ip('address add 2001:db8::1/64 dev to2');
    await gateway.ip('address add 2001:db8::2/64 dev wan0');
    gateway.configure({
      ip: { prefixes: ['0.0.0.0/0', { prefix: '2001:db8::/64', probe: '2001:db8::1' }] },
    });
    await gateway.ask('reload');
    await client.reaches('2001:db8::2');
    await gateway.ip('address add 2001:db8::3/64 dev wan0');
    await gateway.ip('address delete 2001:db8::2/64 dev wan0');
    await sleep(4500);
    await gateway.warns();
  });

  it('tell the client when neither is left', async () => {
    for (const gateway of gateways) await gateway.ip('link set wan0 down');
    await eventually(async () => expect(await client.ip('route show default')).toBe(''));
    for (const gateway of gateways) expect(await gatewayOf(gateway)).toBeUndefined();
  });
});

// Node 1 has a public address and lists no peer. Node 2 is behind a NAT, and its own default route is a poor one.
describe('a udp link across a NAT', () => {
  let lab, server, roamer, nat;

  /** With no tracking of connections, so that the mapping changes at once. */
  const mapTo = (port) =>
    nat.nft(`flush ruleset
      table ip nat { chain both { type filter hook prerouting priority -300;
        iifname lan0 udp sport 7001 ip saddr set 203.0.2.2 udp sport set ${port} meta mark set 1 accept;
        iifname wan0 udp dport ${port} ip daddr set 192.168.1.2 udp dport set 7001; }; }`);

  beforeAll(async () => {
    lab = new Lab();
    [server, roamer, nat] = [await lab.host(1), await lab.host(2), await lab.host('nat')];
    await connect(lab, server, 1);
    await connect(lab, nat, 2);
    await lab.cable([roamer, 'eth0', '192.168.1.2/24'], [nat, 'lan0', '192.168.1.1/24']);
    await roamer.ip('route add default via 192.168.1.1 metric 20100');
    await nat.sysctl('ipv4/ip_forward', 1);
    await nat.sysctl('ipv4/conf/all/accept_local', 1);
    await mapTo(40_000);
    await Promise.all([
      server.startAgent({
        radios: [{ type: 'udp', listen: 7001 }],
        ip: { prefixes: ['0.0.0.0/0', '203.0.0.0/16'] },
      }),
      roamer.startAgent({ radios: [{ type: 'udp', listen: 7001, peers: ['203.0.1.2:7001'] }] }),
    ]);
  });

  afterAll(() => lab.close());

  it("stays outside the mesh, whatever the mesh's routes cover", async () => {
    await eventually(async () =>
      expect(await roamer.ip('route show 203.0.0.0/16')).toContain('forehop0'),
    );
    expect(await roamer.ip('route get 203.0.1.2')).toContain('eth0');
    expect(await roamer.ip(`route get ${SERVER}`)).toContain('forehop0');
    await server.reaches('10.77.0.2');
  });

  it.each([
    ['from', 40_001],
    ['to', 40_002],
  ])('loses at most 1 s of a stream %s the node whose port changes', async (way, port) => {
    const [from, to] = way === 'from' ? [roamer, server] : [server, roamer];
    const receiver = await to.traffic('udp-log', '0.0.0.0', 5004);
    const sender = await from.traffic('udp-send', `10.77.0.${to.id}`, 5004, 100, 300);
    await sleep(1000);
    await mapTo(port);
    await sender.result();
    await sleep(300);
    const log = await receiver.result();
    expect(
      log.filter(([, sentMs, cameMs]) => cameMs - sentMs < 1000).length,
    ).toBeGreaterThanOrEqual(200);
    expect(log.at(-1)[0]).toBe(299);
    expect((await server.ask('status')).radios[0].details.neighborsAt).toBe(`203.0.2.2:${port}`);
  });

  it("takes no path's MTU for a route, and makes no bypass for a sender inside the mesh", async () => {
    await nat.ip('link set wan0 mtu 1400');
    await roamer.run('ping -c 1 -W 1 -M do -s 1450 203.0.1.2');
    expect(await roamer.ip('route get 203.0.1.2')).toContain('mtu 1400');
    await (await roamer.traffic('udp-send', '10.77.0.1', 7001, 100, 1)).result();
    for (const host of [roamer, server]) await host.ip('address add 192.0.2.9/32 dev lo');
    await sleep(500);
    expect(await roamer.ip('route show proto 70')).toContain('203.0.1.2');
    expect(await server.ip('route show proto 70')).toBe('');
    await server.reaches('10.77.0.2');
  });

  it('finds the size of a path that silently drops datagrams over 1,100 bytes', async () => {
    const internet = await lab.host('internet');
    await internet.nft(
      'table ip hole { chain on { type filter hook forward priority 0; meta length > 1100 drop; }; }',
    );
    await roamer.reaches('10.77.0.1', '-s 1300 ');
    expect((await roamer.run('ping -c 20 -i 0.02 -w 5 -s 1300 10.77.0.1')).stdout).toContain(
      ' 20 received',
    );
  });

  it('names the address from which a node with another key is heard', async () => {
    const stranger = await lab.host(3);
    await connect(lab, stranger, 3);
    await stranger.startAgent({
      key: '1'.repeat(64),
      radios: [{ type: 'udp', listen: 7003, peers: ['203.0.1.2:7001'] }],
    });
    await server.warns(/203.0.3.2:7003/);
  });
});
