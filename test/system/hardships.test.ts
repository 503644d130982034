import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { connect } from '../../agent/index.js';
import { eventually, FOREHOP } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const RUN = `"${process.execPath}" "${FOREHOP}"`;
/** In a mount namespace, a small disk with no room left. */
const FULL_DISK = `mkdir -p disk; mount -t tmpfs -o size=16k disk disk
  head -c 16k /dev/zero > disk/filler`;
const YEAR_MS = 365 * 86_400_000;

describe('an agent takes no harm from', () => {
  let lab, host, peer;
  const inShell = (script) => lab.start(host.argv('unshare', '-m', 'sh', '-ec', script));
  const isReached = () =>
    eventually(async () => expect((await peer.run('ping -c 1 -W 1 10.77.0.1')).code).toBe(0));

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2');
    [host, peer] = [lab.hosts.get(1), lab.hosts.get(2)];
    await peer.startAgent({ ip: { prefixes: [{ prefix: '192.168.9.0/24', always: true }] } });
    host.configure();
  });

  afterEach(async () => {
    host.agent.kill('SIGTERM');
    expect((await host.agent.done).code).toBe(0);
  });

  afterAll(() => lab.close());

  it('a wall clock that steps by years, either way', async () => {
    const step = (offset) => renameSync(lab.write('next', offset), lab.path('offset'));
    step('+0');
    const env = {
      LD_PRELOAD: /\S+libfaketimeMT\S+/.exec(await lab.must(['dpkg', '-L', 'libfaketime']))[0],
      FAKETIME_TIMESTAMP_FILE: lab.path('offset'),
      ...{ FAKETIME_NO_CACHE: '1', FAKETIME_DONT_FAKE_MONOTONIC: '1', FAKETIME_DISABLE_SHM: '1' },
    };
    await host.startAgent({}, env);
    await isReached();
    const [client, events, replies] = [await connect(lab.path('1.sock')), [], []];
    const flow = await client.openFlow({ to: 2, port: 100, rateKbps: 100 }, (e) => events.push(e));
    for (const years of [10, -40, 0]) {
      const before = await client.status();
      step(`${years < 0 ? '' : '+'}${years}y`);
      await sleep(1100);
      replies.push(await client.ping(2));
      const after = await client.status();
      expect((Date.parse(after.time) - Date.now()) / YEAR_MS).toBeCloseTo(years, 1);
      expect(after.uptimeMs - before.uptimeMs).toSatisfy((ms) => ms > 1000 && ms < 60_000);
      expect(after.counters.tx.beacon.frames - before.counters.tx.beacon.frames).toBeLessThan(50);
      expect(after.flows).toContainEqual(expect.objectContaining({ id: flow.id, rateKbps: 100 }));
    }
    expect(replies).not.toContain(undefined);
    expect(events.filter(({ type }) => !['granted', 'rerouted'].includes(type))).toEqual([]);
    client.close();
  });

  it('a log on a full disk, which goes on when there is room', async () => {
    host.agent = inShell(`${FULL_DISK}; exec ${RUN} run -c 1.json 2>> disk/log`);
    await isReached();
    const disk = `/proc/${host.agent.pid}/cwd/disk`;
    expect(readFileSync(`${disk}/log`, 'utf8')).toBe('');
    await lab.must(['rm', `${disk}/filler`]);
    host.agent.kill('SIGHUP');
    await eventually(() => expect(readFileSync(`${disk}/log`, 'utf8')).toContain('reloaded'));
  });

  it('a log whose reader has gone', async () => {
    host.agent = inShell(`mkfifo log; true < log & exec ${RUN} run -c 1.json 2> log`);
    await isReached();
  });

  it('a serial adapter that comes back as another device, under its stable name', async () => {
    const stableName = lab.path('by-path');
    const plugIn = async (device) => {
      const line = await lab.serialLine(device, `${device}-far`);
      symlinkSync(lab.path(device), lab.path('link'));
      renameSync(lab.path('link'), stableName);
      return line;
    };
    const [first, far] = [await plugIn('ttyUSB0'), await lab.host(3)];
    await host.startAgent({ radios: [{ type: 'serial', path: stableName }] });
    await eventually(async () => expect((await host.ask('status')).radios[0].up).toBe(true));
    await plugIn('ttyUSB1');
    first.kill('SIGKILL');
    await far.startAgent({ radios: [{ type: 'serial', path: 'ttyUSB1-far' }] });
    await far.linked(1);
  });

  it('read-only disks, with no place even for its socket', async () => {
    host.configure({ socket: undefined });
    const freeze = 'mount -t tmpfs -o ro run /run; mount -o remount,bind,ro /';
    host.agent = inShell(`${freeze}; exec ${RUN} run -c 1.json`);
    await isReached();
    expect(host.agent.stderr).toContain('cannot create the socket');
  });

  it('kill -9 at any moment of starting or running, which leaves nothing in its way', async () => {
    const startedAtMs = performance.now();
    await host.startAgent();
    const startMs = performance.now() - startedAtMs;
    await eventually(async () => expect(await host.ip('route')).toContain('192.168.9.0/24'));
    for (const share of [0.6, 0.7, 0.8, 0.9, 1, 1.1]) {
      host.agent.kill('SIGKILL');
      expect((await host.agent.done).code).toBeNull();
      host.agent = inShell(`exec ${RUN} run -c 1.json`);
      await sleep(share * startMs);
    }
    host.agent.kill('SIGKILL');
    // A dying process leaves its namespace before the kernel has closed its descriptors.
    await host.agent.done;
    await eventually(async () => expect(await host.pids()).toEqual([]));
    expect((await host.ip('address')) + (await host.ip('route'))).not.toContain('forehop0');
    await host.startAgent();
    await isReached();
    expect(await host.ask('status')).toMatchObject({ warnings: [] });
    expect(peer.agent.stderr).not.toContain('duplicate id');
  });
});

it('init leaves no file on a full disk, and so can be run again', async () => {
  const [lab, init] = [new Lab(), `${RUN} init -c disk/forehop.yaml`];
  const script = `${FULL_DISK}; ${init}; echo "status $?"; rm disk/filler; ${init}`;
  const outcome = await lab.run(['unshare', '-m', 'sh', '-c', script]).finally(() => lab.close());
  expect(outcome).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^status 1\nWrote/),
    stderr: expect.stringMatching(/^cannot write .*no space.*make room on that disk\n$/),
  });
});
