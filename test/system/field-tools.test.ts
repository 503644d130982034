import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { PcapngWriter } from '../../codecs/pcapng.js';
import { SCHEMAS } from '../../codecs/mesh/messages.js';
import { golden } from '../golden/samples.js';
import { eventually, FOREHOP } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const inManual = (name) => fileURLToPath(new URL(`../../firmware-docs/${name}`, import.meta.url));
let lab, source;

const host = (id) => lab.hosts.get(id);
const forehop = (id, ...args) => [process.execPath, FOREHOP, ...args, '-c', host(id).config];

/** For each frame, the values of these fields. */
async function dissect(file, ...fields) {
  const script = `lua_script:${inManual('forehop.lua')}`;
  const text = await lab.must([
    'tshark',
    '-X',
    script,
    '-r',
    file,
    '-T',
    'fields',
    ...fields.flatMap((name) => ['-e', name]),
  ]);
  return text
    .slice(0, -1)
    .split('\n')
    .map((line) => line.split('\t'));
}

async function relayInUse() {
  const flows = await source.ask('flows');
  return flows.find(({ port, role }) => port === 0 && role === 'source').path[1];
}

beforeAll(async () => {
  lab = new Lab();
  await lab.channel('1-2-4 1-3-4');
  await Promise.all([1, 2, 3, 4].map((id) => host(id).startAgent()));
  await Promise.all([1, 4].map((id) => host(id).linked(2)));
  source = host(1);
  await source.reaches('10.77.0.4');
});
afterAll(() => lab.close());

describe('the field tools', () => {
  it('speed agrees with iperf3 on a link of limited rate', async () => {
    const limit = (verb) =>
      lab.must(
        host(2).argv(
          'tc',
          'qdisc',
          verb,
          'dev',
          'wlan0',
          'root',
          ...(verb === 'add' ? ['tbf', 'rate', '8mbit', 'burst', '8k', 'latency', '50ms'] : []),
        ),
      );
    await limit('add');
    const server = lab.start(host(4).argv('iperf3', '--server', '--one-off', '--forceflush'));
    await host(2).reaches('10.77.0.4');
    await eventually(() => expect(server.stdout).toContain('listening'));
    const { stdout } = await host(2).run('iperf3 --client 10.77.0.4 --time 2 --omit 1 --json');
    const iperfKbps = JSON.parse(stdout).end.sum_received.bits_per_second / 1000;
    for (const flags of [[], ['--radio', 'wlan0']]) {
      const { throughputKbps, path } = await host(2).ask('speed', '4', '--duration', '2', ...flags);
      expect(path).toEqual([2, 4]);
      expect(
        Math.abs(throughputKbps / iperfKbps - 1),
        `${throughputKbps} and ${iperfKbps}`,
      ).toBeLessThan(0.15);
    }
    await limit('delete');
  });

  it('top shows the links live in a terminal, follows the keys, and gives the terminal back', async () => {
    const top = lab.start([
      'script',
      '--quiet',
      '--return',
      '--command',
      forehop(1, 'top').join(' '),
      '/dev/null',
    ]);
    await eventually(() => expect(top.stdout).toContain('Signal from node 2 on wlan0'));
    top.stdin.write('\x1b[B');
    await eventually(() => expect(top.stdout).toContain('Signal from node 3 on wlan0'));
    top.stdin.write('q');
    const { code, stdout } = await top.done;
    expect([code, stdout.endsWith('\x1b[?1049l')]).toEqual([0, true]);
  });

  it('drain moves a stream without loss, and capture shows every message of a repair to tshark', async () => {
    const ping = lab.start(source.argv('ping', '-i', '0.02', '-w', '60', '10.77.0.4'));
    await eventually(() => expect(ping.stdout).toContain('icmp_seq=5 '));
    const drained = await relayInUse();
    expect(await host(drained).ask('drain')).toEqual({ drained: true, relayedFlows: 0 });
    const relay = await relayInUse();
    expect(relay).toBe(5 - drained);
    expect(await lab.run(forehop(relay, 'drain', '--timeout-ms', '300'))).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('no other way'),
    });
    for (const id of [relay, drained])
      expect(await host(id).ask('undrain')).toMatchObject({ drained: false });
    const answered = ping.stdout.match(/(?<=icmp_seq=)\d+/g).map(Number);
    expect(answered).toEqual(answered.map((_, at) => at + 1));

    const capture = lab.start(forehop(1, 'capture', '--out', 'repair.pcapng', '--json'));
    await eventually(() => expect(capture.stderr).toContain('Capturing'));
    const victim = await relayInUse();
    host(victim).agent.kill('SIGKILL');
    await eventually(async () => expect(await relayInUse()).toBe(5 - victim));
    ping.kill('SIGINT');
    capture.kill('SIGINT');
    const { frames, missed } = JSON.parse((await capture.done).stdout);
    const rows = await dissect(
      'repair.pcapng',
      'forehop.message',
      '_ws.expert',
      'forehop.reservation.path',
      'icmp.type',
      'frame.interface_name',
    );
    expect([rows.length, missed, statSync(lab.path('repair.pcapng')).mode & 0o777]).toEqual([
      frames,
      0,
      0o600,
    ]);
    expect(rows.filter(([names, expert]) => !names || /Lua|alformed/.test(expert))).toEqual([]);
    expect(rows.flatMap(([names]) => names.split(','))).toEqual(
      expect.arrayContaining(['data', 'ack', 'probe', 'pathRequest', 'reservation']),
    );
    expect(rows.map(([, , path]) => path)).toContain(`1,${5 - victim},4`);
    expect(rows).toContainEqual([expect.anything(), expect.anything(), '', '8', 'wlan0']);
    expect(await lab.run(forehop(1, 'capture', '--out', 'repair.pcapng'))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('exists already'),
    });
  });

  it('the dissector names every golden message, and marks what it cannot read', async () => {
    const kinds = [
      '',
      '-bulk',
      '-capabilities',
      '-link',
      '-names',
      '-orders',
      '-routing',
      '-speed',
      '-traffic',
    ];
    const samples = kinds.flatMap((kind) => golden(`messages${kind}`));
    const bodies = [
      ...samples.map(({ bytes }) => bytes),
      Buffer.from('8218ff00', 'hex'),
      Buffer.from('8500', 'hex'),
    ];
    const writer = new PcapngWriter();
    const frame = { radio: 'a', timeUs: 0, isOutgoing: false, from: 7, counter: 1, rssiDbm: -70 };
    lab.write(
      'all.pcapng',
      Buffer.concat([
        writer.header('test'),
        ...bodies.map((body) => writer.frame({ ...frame, body })),
      ]),
    );
    const rows = await dissect(
      'all.pcapng',
      'forehop.message',
      '_ws.expert.message',
      'forehop.from',
      'forehop.rssi',
    );
    expect(rows.splice(-2)).toEqual(
      Array(2).fill(['', 'Unknown or malformed message', '7', '-70']),
    );
    // A bulk is shown as the two messages that it stands for.
    const named = rows.map(([names]) => (names === 'numbered,data' ? 'bulk' : names.split(',')[0]));
    expect(named).toEqual(samples.map(({ message }) => message.type));
    expect(new Set(named)).toEqual(new Set(Object.keys(SCHEMAS)));
    const fields = [
      'numbered.behind',
      'numbered.ackMs',
      'data.label',
      'data.deadlineMs',
      'data.payload',
    ];
    const values = await dissect('all.pcapng', ...fields.map((field) => `forehop.${field}`));
    expect(values).toContainEqual(['4095', '104', '4294967295', '1000', '6869']);
  });

  it('the alert rules pass promtool, fire when they should, and use only metrics that exist', async () => {
    await lab.must(['promtool', 'check', 'rules', inManual('forehop-alerts.yml')]);
    await lab.must([
      'promtool',
      'test',
      'rules',
      fileURLToPath(new URL('support/alert-cases.yml', import.meta.url)),
    ]);
    const monitor = lab.start(
      source.argv(process.execPath, FOREHOP, 'monitor', '--broker', 'mqtt://127.0.0.1:1'),
    );
    await eventually(() => expect(monitor.stdout).toContain('8484'));
    const scrape =
      "fetch('http://127.0.0.1:8484/metrics').then((r) => r.text()).then((t) => process.stdout.write(t))";
    const metrics = await lab.must(source.argv(process.execPath, '-e', scrape));
    const used = readFileSync(inManual('forehop-alerts.yml'), 'utf8').match(/forehop_\w+/g);
    expect(used.filter((name) => !metrics.includes(`# TYPE ${name} `))).toEqual([]);
  });
});
