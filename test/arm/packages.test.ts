// The ARM packages on Debian's Node under QEMU's user-mode emulation. The kernel is this machine's.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { buildDeb } from '../system/support/deb.js';
import { Lab } from '../system/support/hosts.js';
import { debianNodeRoot } from './debian-node.js';

/** Emulation is slow, and speed is not under test. */
const WAIT_MS = 240_000;

const TARGETS = [
  // The processor of a Raspberry Pi 3 and of many other boards.
  {
    architecture: 'arm64',
    qemu: 'qemu-aarch64-static',
    cpu: 'cortex-a53',
    addons: ['bindings-cpp', 'koffi'],
  },
  // That of a BeagleBone Black, which lacks some instructions that later ARMv7 processors have.
  {
    architecture: 'armhf',
    qemu: 'qemu-arm-static',
    cpu: 'cortex-a8',
    addons: ['bindings-cpp', 'koffi'],
  },
];

describe.each(TARGETS)('the $architecture package', ({ architecture, qemu, cpu, addons }) => {
  let lab, forehop;

  beforeAll(async () => {
    lab = new Lab();
    await lab.must([qemu, '--version']).catch(() => {
      throw new Error(`These tests need ${qemu}: run "apt-get install qemu-user-static".`);
    });
    const [root, deb] = await Promise.all([
      debianNodeRoot(lab, architecture),
      buildDeb(lab, architecture),
    ]);
    await lab.must(['dpkg-deb', '--extract', deb, lab.path('package')]);
    const script = lab.path('package/usr/lib/forehop/dist/forehop.js');
    forehop = [qemu, '-cpu', cpu, '-L', root, `${root}/usr/bin/node`, script];
  });

  afterAll(() => lab.close());

  it('carries IP between two agents, on Wi-Fi and then on a serial line', async () => {
    await lab.channel('1-2');
    const line = await lab.serialLine('tty1', 'tty2');
    const hosts = [lab.hosts.get(1), lab.hosts.get(2)];
    const agents = hosts.map((host) => {
      host.configure({
        radios: [
          { type: 'wifi', interface: 'wlan0' },
          { type: 'serial', path: `tty${host.id}` },
        ],
      });
      return lab.start(host.argv(...forehop, 'run', '-c', host.config));
    });
    const ping = (options) =>
      eventually(async () => {
        const { code } = await hosts[0].run(`ping -c 1 -W 5 ${options}`);
        expect(code, agents.map(({ stderr }) => stderr).join('\n')).toBe(0);
      }, WAIT_MS);

    // The second radio must not be what carries the first packets.
    await eventually(() => expect(agents[0].stderr).toContain('node 2 is up on wlan0'), WAIT_MS);
    line.kill('SIGSTOP');
    await ping('-s 3000 10.77.0.2');
    await ping('fd77::2');
    line.kill('SIGCONT');
    await lab.silence(2);
    await ping('10.77.0.2');

    const mapped = readFileSync(`/proc/${agents[0].pid}/maps`, 'utf8');
    const loaded = new Set(mapped.match(/(bindings-cpp|koffi)(?=[\w.]*\.node$)/gm));
    expect([...loaded].sort()).toEqual(addons);
  });

  it('simulates exactly as this machine does', async () => {
    const args = ['sim', 'relay-crash', '--duration', '8', '--json'];
    const here = JSON.parse((await lab.forehop(...args)).stdout);
    expect(JSON.parse(await lab.must([...forehop, ...args]))).toEqual(here);
  });
});
