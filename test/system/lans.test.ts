import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const GROUPS = {
  ATAK: '239.2.3.1',
  mDNS: '224.0.0.251',
  DDS: '239.255.0.1',
  'mDNS over IPv6': 'ff02::fb',
};
const NAMES = ['base', 'mast', 'Truck 5'];

// 1 - 2 - 3 by Wi-Fi. Nodes 1 and 2 share a LAN with one phone, and node 3 has another.
describe('LANs and names', () => {
  let lab, nodes, phones;

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2-3');
    nodes = [1, 2, 3].map((id) => lab.hosts.get(id));
    phones = [await lab.host('phoneA'), await lab.host('phoneB')];
    await phones[0].ip('link add eth0 type bridge');
    await phones[0].ip('address add 192.168.1.9/24 dev eth0');
    await phones[0].ip('link set eth0 up');
    for (const node of nodes.slice(0, 2)) {
      await lab.cable([node, 'eth0', `192.168.1.${node.id}/24`], [phones[0], `p${node.id}`]);
      await phones[0].ip(`link set p${node.id} master eth0`);
    }
    const ip = { lan: [{ interface: 'eth0', groups: Object.values(GROUPS) }], dns: true };
    await Promise.all(nodes.map((node, at) => node.startAgent({ name: NAMES[at], ip })));
    await nodes[2].warns(/lan eth0: there is no interface eth0/);
    await lab.cable([nodes[2], 'eth0', '192.168.3.3/24'], [phones[1], 'eth0', '192.168.3.9/24']);
    await phones[0].ip('route add default via 192.168.1.1');
    await phones[1].ip('route add default via 192.168.3.3');
    await nodes[2].warns();
    await nodes[0].reaches('10.77.0.3');
    await sleep(1000);
  });

  afterAll(() => lab.close());

  it.each(Object.entries(GROUPS))(
    'carry %s between phones, both ways and once, with a TTL of 1',
    async (_, group) => {
      const [any, via, to] = group.includes(':')
        ? ['::', '::%eth0', `${group}%eth0`]
        : ['0.0.0.0', '0.0.0.0', group];
      const receivers = await Promise.all(
        phones.map((phone) => phone.traffic('udp-receive', any, 6969, group, via)),
      );
      await Promise.all(
        phones.map(async (phone) => (await phone.traffic('udp-send', to, 6969, 100, 5)).result()),
      );
      await sleep(400);
      // Each phone hears itself as well.
      for (const receiver of receivers)
        expect((await receiver.result()).sort()).toEqual([0, 0, 1, 1, 2, 2, 3, 3, 4, 4]);
    },
  );

  it('list every node, and take a name for one', async () => {
    const text = async (...command) =>
      (await lab.forehop(...command, '-c', nodes[0].config)).stdout;
    expect(await text('nodes')).toMatch(
      /1 +base +10.77.0.1 +0 +this node\n2 +mast .*\n3 +Truck 5 +10.77.0.3 +2 +\d+ s ago/,
    );
    expect(await text('trace', 'truck-5.mesh')).toMatch(/mast\n.*Truck 5\n/);
    expect(await text('neighbors')).toContain('mast');
    expect(await text('flows')).toContain('base to Truck 5');
    expect(await text('status')).toContain('node 2 "mast"');
    expect(await nodes[0].ask('ping', 'Truck 5', '--count', '1')).toMatchObject({
      node: 3,
      received: 1,
    });
    expect(await lab.forehop('ping', 'van', '-c', nodes[0].config)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is called "van"; "forehop nodes" lists them'),
    });
  });

  it.each([
    ['@10.77.0.1 truck-5.mesh', '10.77.0.3'],
    ['@10.77.0.1 truck-5.mesh AAAA', 'fd77::3'],
    ['@10.77.0.1 -x 10.77.0.2', 'mast.mesh.'],
    ['@10.77.0.1 -x fd77::3', 'truck-5.mesh.'],
  ])("answer a phone's dig %s", async (question, answer) => {
    expect((await phones[0].run(`dig +short ${question}`)).stdout).toBe(`${answer}\n`);
  });

  it('count a malformed query, and stop answering when a reload says so', async () => {
    const [base] = nodes;
    await (await base.traffic('udp-send', 'fd77::1', 53, 100, 3, 14)).result();
    await eventually(async () =>
      expect((await base.ask('status')).counters.drops.malformedQuery).toBe(3),
    );
    base.configure({ name: 'base' });
    expect(await base.ask('reload')).toEqual({ changed: ['ip.lan', 'ip.dns'] });
    expect((await base.run('dig +tries=1 +timeout=1 @10.77.0.1 base.mesh')).code).toBe(9);
  });
});
