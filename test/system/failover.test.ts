import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect } from '../../agent/index.js';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

// 1 - 2 - (one of 3 to 7) - 8 by Wi-Fi, then 8 - 9 by a serial line. Node 1 also reaches a broker.
const RELAYS = [3, 4, 5, 6, 7];
const STREAM_PORT = 5004;

describe('a mesh of real agents', () => {
  let lab, source, sink, subscriber, socat;

  async function ipFlows() {
    const client = await connect(lab.path('1.sock'));
    const { flows } = await client.status().finally(() => client.close());
    return flows
      .filter(({ destination, port }) => destination === 9 && port === 0)
      .sort((a, b) => a.rateKbps - b.rateKbps);
  }

  async function dropsOf(ids) {
    const statuses = await Promise.all(ids.map((id) => lab.hosts.get(id).ask('status')));
    return JSON.stringify(statuses.map(({ counters }) => counters.drops));
  }

  const reports = (topic) =>
    subscriber.stdout
      .split('\n')
      .filter((line) => line.startsWith(`forehop/default/1/${topic} `))
      .map((line) => line.slice(line.indexOf(' ') + 1));

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2-3-8 2-4-8 2-5-8 2-6-8 2-7-8');
    socat = await lab.serialLine('tty8', 'tty9');
    [source, sink] = [await lab.host(1), await lab.host(9)];

    const brokerConfig = lab.write(
      'broker.conf',
      'listener 1883 127.0.0.1\nallow_anonymous true\n',
    );
    const broker = lab.start(source.argv('mosquitto', '-c', brokerConfig));
    await eventually(() => expect(broker.stderr).toContain('running'));
    subscriber = lab.start(
      source.argv('mosquitto_sub', '-h', '127.0.0.1', '-v', '-t', 'forehop/#'),
    );

    const serial = (path) => ({ type: 'serial', path, baud: 12_000_000, role: 'data' });
    // Best effort near a reservation is paced by this rate, so it must be about the true one.
    const wifi = { type: 'wifi', interface: 'wlan0', bitrateKbps: 500_000 };
    const settings = {
      1: {
        mqtt: { url: 'mqtt://127.0.0.1:1883' },
        ip: { reserve: [{ protocol: 'udp', port: STREAM_PORT, rateKbps: 1000 }] },
      },
      8: { radios: [wifi, serial('tty8')] },
      9: { radios: [serial('tty9')] },
    };
    for (const id of [1, 2, ...RELAYS, 8, 9])
      await (await lab.host(id)).startAgent({ radios: [wifi], ...settings[id] });
    for (const id of [2, 8]) await (await lab.host(id)).linked(RELAYS.length + 1);
  });

  afterAll(() => lab.close());

  it.each(['10.77.0.9', 'fd77::9'])('carries a full-size ping to %s', async (address) => {
    const { stdout } = await source.run(`ping -c 3 -i 0.2 -W 10 -s 1350 ${address}`);
    expect(stdout).toContain('3 received, 0% packet loss');
  });

  it('traces the path, whose last hop is the serial line', async () => {
    const { path, hops } = await source.ask('trace', '9');
    expect(path).toEqual([1, 2, expect.toBeOneOf(RELAYS), 8, 9]);
    expect(hops.map(({ rttMs }) => rttMs > 0)).toEqual([true, true, true, true]);
    expect(await sink.ask('neighbors')).toMatchObject([
      { id: 8, radio: expect.stringMatching(/tty9$/) },
    ]);
  });

  it.each(['SIGKILL', 'SIGTERM'])(
    'keeps answering pings, and loses no TCP byte or reserved datagram, when relays get %s',
    async (signal) => {
      const udpIn = await sink.traffic('udp-receive', '10.77.0.9', STREAM_PORT);
      const tcpIn = await sink.traffic('tcp-receive', '10.77.0.9', 5005);
      const udpOut = await source.traffic('udp-send', '10.77.0.9', STREAM_PORT, 200);
      const tcpOut = await source.traffic('tcp-send', '10.77.0.9', 5005, 100_000);
      await eventually(() => expect(udpIn.output()).toContain('got 200.'));
      const ping = lab.start(source.argv(...'ping -c 100 -i 0.02 -w 30 10.77.0.9'.split(' ')));
      await eventually(() => expect(ping.stdout).toContain('icmp_seq=5 '));

      // The reserved stream and the rest may take different relays. Each loses its own.
      const before = await ipFlows();
      expect(before.map(({ rateKbps }) => rateKbps)).toEqual([0, 1000]);
      const victims = [...new Set(before.map(({ path }) => path[2]))].map((id) =>
        lab.hosts.get(id),
      );
      for (const { agent } of victims) agent.kill(signal);

      const { stdout } = await ping.done;
      const seqs = Array.from({ length: 90 }, (_, at) => at + 1);
      const unanswered = seqs.filter((seq) => !stdout.includes(`icmp_seq=${seq} ttl`));
      expect(unanswered, await dropsOf([1, 2, 8, 9])).toEqual([]);
      expect(stdout).not.toContain('DUP');
      const { sent } = await udpOut.result();
      await eventually(() => expect(udpIn.output().match(/got/g)).toHaveLength(sent));
      const received = (await udpIn.result()).sort((a, b) => a - b);
      expect(received).toEqual(Array.from({ length: sent }, (_, number) => number));
      const written = await tcpOut.result();
      expect(written.bytes).toBeGreaterThan(100_000);
      expect(await tcpIn.result()).toEqual(written);

      const after = await ipFlows();
      expect(after.map(({ rateKbps }) => rateKbps)).toEqual([0, 1000]);
      for (const { id, agent } of victims) {
        expect(after.flatMap(({ path }) => path)).not.toContain(id);
        expect((await agent.done).code).toBe(signal === 'SIGTERM' ? 0 : null);
      }
      await eventually(() =>
        expect(reports('event').map((text) => JSON.parse(text))).toContainEqual(
          expect.objectContaining({ type: 'rerouted', flow: after[1].id, path: after[1].path }),
        ),
      );
    },
  );

  it('carries bulk data both ways at once over the serial line', async () => {
    const near = await lab.host(8);
    const transfers = [];
    for (const [from, to] of [
      [near, sink],
      [sink, near],
    ]) {
      const receiver = await to.traffic('tcp-receive', `10.77.0.${to.id}`, 5006);
      transfers.push({
        receiver,
        sender: await from.traffic('tcp-send', `10.77.0.${to.id}`, 5006, 20_000_000),
      });
    }
    for (const { sender, receiver } of transfers)
      expect(await sender.result()).toEqual(await receiver.result());
  });

  it('reopens the serial line after it was unplugged', async () => {
    socat.kill('SIGTERM');
    await eventually(async () =>
      expect((await sink.ask('status')).warnings.join()).toContain('tty9'),
    );
    await lab.serialLine('tty8', 'tty9');
    await eventually(async () =>
      expect((await source.run('ping -c 1 -W 2 10.77.0.9')).code).toBe(0),
    );
  });

  it('reports to Mosquitto, and is marked offline when it is killed', async () => {
    await eventually(() =>
      expect(JSON.parse(reports('state').at(-1))).toMatchObject({
        id: 1,
        neighbors: [{ id: 2, up: true }],
      }),
    );
    expect(reports('availability')).toEqual(['online']);
    source.agent.kill('SIGKILL');
    await eventually(() => expect(reports('availability')).toEqual(['online', 'offline']));
    const retained = await source.run('mosquitto_sub -h 127.0.0.1 -v -t forehop/# -C 3 -W 10');
    expect(retained.stdout).toContain('forehop/default/1/availability offline\n');
    expect(retained.stdout).toContain('forehop/default/1/state {');
  });
});
