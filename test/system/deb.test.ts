// The Debian package through its whole life, in order, on an overlay that leaves this machine as it was.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createProgram } from '../../agent/cli/program.js';
import { eventually, KEY } from '../support/processes.js';
import { buildDeb } from './support/deb.js';
import { Lab } from './support/hosts.js';
import { Overlay } from './support/overlay.js';

const CAPABILITIES = '+net_admin,+net_raw,+net_bind_service';
const AS_SERVICE = `setpriv --reuid=forehop --regid=forehop --clear-groups --inh-caps=${CAPABILITIES} --ambient-caps=${CAPABILITIES}`;
const KEPT = '/etc/forehop/forehop.yaml /var/lib/forehop/orders';

let lab, machine, deb, lintian;

// Other packages' triggers, such as the one that indexes manual pages, would only take time.
const dpkg = (action) => machine.run(`dpkg --no-triggers ${action}`);
const systemctlCalls = () => machine.must('cat /run/systemctl.log; : > /run/systemctl.log');

/** Gives the agent's process. It runs as the service does, from a file made as the manual says. */
async function startAgent(id, settings) {
  const config = `/etc/forehop/${id}.yaml`;
  await machine.must(
    `umask 077; cat > ${config}; chmod 640 ${config}; install -d -o forehop /run/forehop`,
    JSON.stringify({ id, key: KEY, socket: `/run/forehop/${id}.sock`, ...settings }),
  );
  const command = machine.argv(`exec ${AS_SERVICE} forehop run -c ${config}`);
  const agent = lab.start(lab.hosts.get(id).argv(...command));
  await eventually(() => expect(agent.stderr).toContain('is running'));
  return agent;
}

async function stop(agents) {
  for (const agent of agents) agent.kill('SIGTERM');
  for (const { done } of agents) expect(await done).toMatchObject({ code: 0 });
}

beforeAll(async () => {
  lab = new Lab();
  const architecture = (await lab.must(['dpkg', '--print-architecture'])).trim();
  [deb, machine] = await Promise.all([
    buildDeb(lab, architecture),
    Overlay.start(lab),
    lab.channel('1-2'),
  ]);
  lintian = lab.run(['lintian', '--fail-on', 'error,warning', deb]);
  await machine.must('mkdir -p /run/systemd/system');
  await machine.stub('/usr/bin/systemctl', 'echo "$@" >> /run/systemctl.log');
});

afterAll(() => lab.close());

describe('installing the Debian package', () => {
  it("succeeds beside Debian 12's Node, and says that this is too old", async () => {
    await machine.stub('/usr/bin/node', 'echo v18.19.0');
    const tooOld = /needs Node 20 or later, and \/usr\/bin\/node is v18\.19\.0; install one/;
    expect(await dpkg(`--install ${deb}`)).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(tooOld),
    });
    expect(await machine.run('forehop --version')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(tooOld),
    });
  });

  it('finds a Node in /usr/local/bin, even where the old one comes first', async () => {
    await machine.must('ln -s /run/node /usr/local/bin/node');
    expect(await machine.must('PATH=/usr/bin forehop --version')).toBe(
      `${createProgram().version()}\n`,
    );
  });

  it('adds the published unit, and starts nothing that was not running', async () => {
    const published = `${process.cwd()}/firmware-docs/forehop.service`;
    await machine.must(`cmp ${published} /usr/lib/systemd/system/forehop.service`);
    expect(await systemctlCalls()).toBe('--system daemon-reload\ntry-restart forehop.service\n');
  });

  it('takes less than 12 MB', async () => {
    expect(parseInt(await machine.must('du -sk /usr/lib/forehop'))).toBeLessThan(12_000);
  });
});

describe('the installed package', () => {
  it('has a manual page with every command, and paths that exist', async () => {
    const page = await machine.must('MANWIDTH=200 man forehop');
    const names = createProgram().commands.flatMap((command) => [
      command.name(),
      ...command.commands.map((below) => `${command.name()} ${below.name()}`),
    ]);
    expect(page.match(/(?<=^ {3}forehop ).*/gm)).toEqual(names);
    expect(page).toMatch(
      /^ {3}forehop fleet set\n[^]*--confirm-within-ms <ms>[^]*logLevel=debug --id 5,6/m,
    );
    await machine.must(`ls ${page.match(/(?<=Manual: )\/usr\/lib\/forehop\S+/g).join(' ')}`);
    expect(page).not.toContain(process.cwd());
  });

  it.each([
    ['ne', 'neighbors'],
    ['fleet r', 'revoke rotate'],
    ['fleet init --k', '--key-file'],
    ['fleet add status --te', '--template'],
    ['status --so', '--socket'],
    ['run -c ne', ''],
  ])('completes "forehop %s"', async (line, offers) => {
    const script = `source /usr/share/bash-completion/completions/forehop; set +e
      COMP_WORDS=(forehop ${line}) COMP_CWORD=${line.split(' ').length}
      $(complete -p forehop | grep -o '_\\w*'); echo "\${COMPREPLY[*]}"`;
    expect(await machine.must(script)).toBe(`${offers}\n`);
  });

  it('runs two agents as its user, with IP, a serial port and a broker', async () => {
    await lab.serialLine('tty1', 'tty2');
    await lab.must(['chmod', 'a+rwX', lab.folder, lab.path('tty1'), lab.path('tty2')]);
    const first = lab.hosts.get(1);
    const broker = lab.start(first.argv('mosquitto'));
    const settings = (id) => ({
      radios: [
        { type: 'wifi', interface: 'wlan0' },
        { type: 'serial', name: 'line', path: lab.path(`tty${id}`) },
      ],
      ip: { address: `10.77.0.${id}/24` },
    });
    const agents = await Promise.all([
      startAgent(1, { ...settings(1), mqtt: { url: 'mqtt://127.0.0.1' } }),
      startAgent(2, settings(2)),
    ]);
    await first.reaches('10.77.0.2');
    for (const radio of ['wlan0', 'line'])
      await eventually(() => expect(agents[0].stderr).toContain(`node 2 is up on ${radio}`));
    await eventually(() => expect(broker.stderr).toContain('New client connected'));
    await stop(agents);
  });

  it('lends its library to a driver of your own', async () => {
    await machine.must(`mkdir -p /run/driver/node_modules; cd /run/driver
      ln -s /usr/lib/forehop node_modules/forehop
      cp /usr/share/doc/forehop/manual/examples/hex-modem.js driver.mjs; node driver.mjs`);
  });
});

describe('where native code does not load', () => {
  it('says which version of the C library is missing', async () => {
    // The real loader then refuses it, as it does a build for a later system than this.
    await machine.must(
      `find /usr/lib/forehop -name '*bindings-cpp*.node' -exec sed -i s/GLIBC_2.28/GLIBC_9.99/ {} +`,
    );
    const agent = await startAgent(1, { radios: { type: 'serial', path: lab.path('tty1') } });
    const reason =
      /serialport needs GLIBC_9\.99, and this system's libc\.so\.6 is older\); upgrade/;
    await eventually(() => expect(agent.stderr).toMatch(reason));
    await stop([agent]);
  });

  it('carries forwarded UDP with none at all, and says why the other radios are down', async () => {
    await machine.must(`find /usr/lib/forehop -name '*.node' -delete`);
    const [first, second] = [lab.hosts.get(1), lab.hosts.get(2)];
    await lab.cable([first, 'eth0', '192.0.2.1/24'], [second, 'eth0', '192.0.2.2/24']);
    const agents = await Promise.all([
      startAgent(1, {
        radios: [
          { type: 'udp', listen: 7001, peers: ['192.0.2.2:7001'] },
          { type: 'wifi', interface: 'wlan0' },
          { type: 'serial', path: lab.path('tty1') },
        ],
        forward: [{ listen: 14551, node: 2, port: 14550 }],
      }),
      startAgent(2, { radios: { type: 'udp', listen: 7001 }, expose: [{ port: 14550 }] }),
    ]);
    const receiver = lab.start(second.argv('socat', '-u', 'UDP-RECV:14550', '-'));
    await eventually(async () => {
      await lab.must(first.argv('socat', '-u', '-', 'UDP-SENDTO:127.0.0.1:14551'), 'hello');
      expect(receiver.stdout).toContain('hello');
    });
    for (const job of ['make system calls', 'use serial ports'])
      expect(agents[0].stderr).toMatch(
        new RegExp(`cannot ${job} \\(.* is not installed\\); install`),
      );
    await stop(agents);
  });
});

describe('the configuration and the state', () => {
  let before;
  const kept = () => machine.must(`stat -c '%U %G %a' /etc/forehop ${KEPT}; cat ${KEPT}`);

  it('stay through an upgrade, which restarts a running service', async () => {
    await machine.must(`forehop init -c /etc/forehop/forehop.yaml --id 5; chmod 750 /etc/forehop
      install -d -o forehop /var/lib/forehop; echo order > /var/lib/forehop/orders`);
    before = await kept();
    expect(await dpkg(`--install ${deb}`)).toMatchObject({ code: 0, stderr: '' });
    expect(await kept()).toBe(before);
    expect(await systemctlCalls()).toBe('--system daemon-reload\ntry-restart forehop.service\n');
  });

  it('stay through removal, which stops the service and leaves no program', async () => {
    expect(await dpkg('--remove forehop')).toMatchObject({ code: 0 });
    expect(await kept()).toBe(before);
    expect(await systemctlCalls()).toBe('stop forehop.service\n--system daemon-reload\n');
    expect(await machine.must(`find /run/layers/usr/upper -path '*forehop*' ! -type c`)).toBe('');
  });

  it('go with a purge', async () => {
    expect(await dpkg('--purge forehop')).toMatchObject({ code: 0 });
    await machine.must('test ! -e /etc/forehop; test ! -e /var/lib/forehop');
  });
});

it('lintian finds no error in the package, and warns of nothing', async () => {
  expect(await lintian).toMatchObject({ code: 0, stdout: '' });
});
