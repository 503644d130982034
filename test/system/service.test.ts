import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually, KEY } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const PACKAGE = fileURLToPath(new URL('../..', import.meta.url));
const UNIT = `${PACKAGE}firmware-docs/forehop.service`;
const NOBODY = 65534;

const setting = (name) => new RegExp(`^${name}=(.*)$`, 'm').exec(readFileSync(UNIT, 'utf8'))[1];
const capabilities = (name) =>
  `-all,${setting(name).toLowerCase().replaceAll('cap_', '+').replaceAll(' ', ',')}`;

/** Runs one of the unit's commands with only what the unit grants. */
const asService = (command) =>
  [
    `setpriv --reuid=${NOBODY} --regid=${NOBODY} --clear-groups --no-new-privs`,
    `--bounding-set=${capabilities('CapabilityBoundingSet')}`,
    `--inh-caps=${capabilities('AmbientCapabilities')}`,
    `--ambient-caps=${capabilities('AmbientCapabilities')}`,
    'env PATH=/run/bin:/usr/bin:/bin',
    setting(command).replace('/etc/forehop/', '/run/etc/'),
  ].join(' ');

/** In a mount namespace: the package installed, the runtime directory and a usual /dev/net, on a read-only root. */
const boot = (folder) => `set -e
  mount -t tmpfs -o size=1m run /run
  mkdir /run/bin /run/etc /run/package; touch /run/bin/node
  mount --bind "${PACKAGE}" /run/package; mount --bind "${process.execPath}" /run/bin/node
  mount --bind "${folder}" /run/etc
  ln -s /run/package/dist/forehop.js /run/bin/forehop
  install -d -o ${NOBODY} -m ${setting('RuntimeDirectoryMode')} /run/${setting('RuntimeDirectory')}
  mount -t tmpfs -o size=1m net /dev/net; mknod -m 666 /dev/net/tun c 10 200
  mount -o remount,bind,ro /
  exec ${asService('ExecStart')}`;

describe('the systemd unit', () => {
  let lab, host, manager, agent;
  const configure = (settings) =>
    lab.write('forehop.yaml', {
      ...{ id: 1, key: KEY, ip: { address: '10.77.0.1/24' } },
      radios: [
        { type: 'wifi', interface: 'wlan0' },
        { type: 'serial', path: '/dev/serial/by-id/unplugged' },
      ],
      ...settings,
    });
  const beside = (line) => lab.run(['nsenter', '-m', '-t', String(agent.pid), ...line.split(' ')]);
  const feeds = () => manager.stdout.split('WATCHDOG=1').length - 1;

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2');
    host = lab.hosts.get(1);
    configure({});
    await lab.must(['chmod', 'a+rX', lab.folder, lab.path('forehop.yaml')]);
    manager = lab.start(['socat', '-u', 'UNIX-RECV:notify,perm=0666', '-']);
    await eventually(() => expect(existsSync(lab.path('notify'))).toBe(true));
    const env = { NOTIFY_SOCKET: '/run/etc/notify', WATCHDOG_USEC: '400000' };
    agent = lab.start(host.argv('unshare', '-m', 'sh', '-c', boot(lab.folder)), env);
  });

  afterAll(() => lab.close());

  it('passes systemd-analyze verify without a remark', async () => {
    const verdict = await lab.run(['systemd-analyze', 'verify', '--recursive-errors=no', UNIT]);
    expect(verdict).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it('is told of readiness, and fed by an agent that is alone with a radio unplugged', async () => {
    await eventually(() => expect(manager.stdout, agent.stderr).toMatch(/^READY=1/));
    expect(await host.ip('address show forehop0')).toContain('10.77.0.1/24');
    await eventually(() => expect(feeds()).toBeGreaterThan(3));
  });

  it('has three capabilities, which are enough for a link, IP and routes', async () => {
    const status = readFileSync(`/proc/${agent.pid}/status`, 'utf8');
    expect(status).toMatch(/^Uid:\t65534\t65534[^]*^CapEff:\t0+3400$/m);
    await lab.hosts
      .get(2)
      .startAgent({ ip: { prefixes: [{ prefix: '192.168.9.0/24', always: true }] } });
    await eventually(async () => expect((await host.run('ping -c 1 -W 1 10.77.0.2')).code).toBe(0));
    await eventually(async () => expect(await host.ip('route')).toContain('192.168.9.0/24'));
  });

  it('reloads, fails to where that needs a restart, and answers root', async () => {
    configure({ name: 'mast' });
    expect(await beside(asService('ExecReload'))).toMatchObject({ code: 0 });
    configure({ profile: 'tdr' });
    expect(await beside(asService('ExecReload'))).toMatchObject({ code: 1 });
    const { stdout } = await beside(
      '/run/bin/node /run/bin/forehop status -c /run/etc/forehop.yaml',
    );
    expect(stdout).toMatch(/mast[^]*profile needs a restart/);
  });

  it('is told of the stop', async () => {
    agent.kill('SIGTERM');
    expect((await agent.done).code).toBe(0);
    await eventually(() => expect(manager.stdout).toMatch(/STOPPING=1$/));
  });
});
