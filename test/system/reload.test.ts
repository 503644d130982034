import { existsSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually, FOREHOP, KEY } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const NEXT = '7a'.repeat(32);

describe('running agents', () => {
  let lab, hosts, keys;

  async function hangUp(host, settings, answer = 'reloaded the configuration') {
    const from = host.agent.stderr.length;
    host.configure({ ...keys, ...settings });
    host.agent.kill('SIGHUP');
    await eventually(() => expect(host.agent.stderr.slice(from)).toContain(answer));
  }

  /** Streams from 1 to 3 until `during` is done, and expects each datagram once. */
  async function losslessly(during) {
    const receiver = await hosts[2].traffic('udp-receive', '10.77.0.3', 5004);
    const sender = await hosts[0].traffic('udp-send', '10.77.0.3', 5004, 50);
    await eventually(() => expect(receiver.output()).toContain('got 5.'));
    await during();
    const { sent } = await sender.result();
    await eventually(() => expect(receiver.output()).toContain(`got ${sent - 1}.`));
    const numbers = await receiver.result();
    const drops = [];
    for (const host of numbers.length === sent ? [] : hosts)
      drops.push((await host.ask('status')).counters.drops);
    expect([numbers.length, new Set(numbers).size], JSON.stringify(drops)).toEqual([sent, sent]);
  }

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2-3-5');
    hosts = [1, 2, 3].map((id) => lab.hosts.get(id));
    await Promise.all(hosts.map((host) => host.startAgent()));
    await hosts[1].linked(2);
  });

  afterAll(() => lab.close());

  it('change their key at SIGHUP, node by node, without losing a datagram', () =>
    losslessly(async () => {
      const steps = [{ acceptKeys: [NEXT] }, { key: NEXT, acceptKeys: [KEY] }, { key: NEXT }];
      for (keys of steps) for (const host of hosts) await hangUp(host, {});
    }));

  it('change rules and prefixes, and refuse a wrong file, without losing a datagram', () =>
    losslessly(async () => {
      const [source, relay, sink] = hosts;
      await hangUp(relay, { key: 'short' }, '2.json:1: key');
      for (const rateKbps of [400, 600]) {
        await hangUp(source, { ip: { reserve: [{ port: 5004, rateKbps }] } });
        const reserved = async () => (await source.ask('flows')).filter((flow) => flow.rateKbps);
        await eventually(async () => expect(await reserved()).toMatchObject([{ rateKbps }]));
      }
      await hangUp(sink, { ip: { prefixes: [{ prefix: '192.168.9.0/24', always: true }] } });
      await eventually(async () => expect(await source.ip('route')).toContain('192.168.9.0/24'));
      await hangUp(sink, {});
      await eventually(async () => expect(await source.ip('route')).not.toContain('192.168.9.'));
    }));

  it('tell "forehop reload" what changed, or why nothing did', async () => {
    const reload = (settings) => {
      hosts[1].configure({ ...keys, ...settings });
      return lab.forehop('reload', '-c', hosts[1].config);
    };
    expect(await reload({ name: 'relay', ip: { mtuBytes: 1300 } })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('ip.mtuBytes needs a restart'),
    });
    expect(await reload({ name: 'relay' })).toMatchObject({
      code: 0,
      stdout: 'Reloaded: name changed.\n',
    });
  });

  it('start reporting to a broker, keep their topics under a new name, and end as offline', async () => {
    const [host, mqtt] = [hosts[0], { url: 'mqtt://127.0.0.1' }];
    lab.start(host.argv('mosquitto'));
    const retained = async (kind) =>
      (await host.run(`mosquitto_sub -t forehop/default/1/${kind} -C 1 -W 1`)).stdout;
    await hangUp(host, { mqtt, name: 'before' });
    await eventually(async () => expect(await retained('state')).toContain('before'));
    await hangUp(host, { mqtt: { ...mqtt, stateIntervalMs: 1000 }, name: 'after' });
    await eventually(async () => expect(await retained('state')).toContain('after'));
    expect(await retained('availability')).toBe('online\n');
    await hangUp(host, {});
    await eventually(async () => expect(await retained('availability')).toBe('offline\n'));
  });

  it('warn when a copy of one starts, three hops from it', async () => {
    const copy = lab.hosts.get(5);
    await copy.startAgent({
      ...keys,
      id: 1,
      ip: { address: '10.77.0.1/24', acceptPrefixes: false },
    });
    const warning = "duplicate id: another node has this node's id, 1";
    await eventually(() => expect(copy.agent.stderr).toContain(warning));
    await eventually(() => expect(hosts[0].agent.stderr).toContain(warning));
    expect((await copy.ask('status')).warnings.join()).toContain(warning);
  });

  it('reload at a SIGHUP in a terminal, and stop in good order when that closes', async () => {
    const host = await lab.host(4);
    host.configure({ radios: [{ type: 'udp', listen: 7001, peers: ['127.0.0.1:7002'] }] });
    const script = `echo pid $$; exec "${process.execPath}" "${FOREHOP}" run -c 4.json`;
    lab.write('run.sh', script);
    const terminal = lab.start(host.argv('socat', '-', 'EXEC:sh run.sh,pty,setsid,ctty,stderr'));
    await eventually(() => expect(terminal.stdout).toContain('is running'));
    process.kill(Number(/pid (\d+)/.exec(terminal.stdout)[1]), 'SIGHUP');
    await eventually(() => expect(terminal.stdout).toContain('reloaded'));
    terminal.kill('SIGKILL');
    await eventually(() => expect(existsSync(lab.path('4.sock'))).toBe(false));
    await eventually(async () => expect(await host.pids()).toEqual([]));
  });
});
