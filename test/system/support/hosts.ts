import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { Pty } from '../../../radios/pty/pty.js';
import { eventually, FOREHOP, KEY, Workspace } from '../../support/processes.js';

const TRAFFIC = fileURLToPath(new URL('traffic.js', import.meta.url));
let labs = 0;

/** Hosts in network namespaces of their own. Their `wlan0`s meet at a bridge that we control. */
export class Lab extends Workspace {
  prefix = `forehop-${process.pid}-${labs++}`;
  hosts = new Map();
  ptys = [];

  constructor() {
    super();
    if (process.getuid() !== 0)
      throw new Error('The system tests make network namespaces: run them as root.');
  }

  async must(argv, input) {
    const { code, stdout, stderr } = await this.run(argv, input);
    if (code !== 0) throw new Error(`${argv.join(' ')}: ${stderr}${stdout}`);
    return stdout;
  }

  async host(id) {
    if (!this.hosts.has(id)) {
      const host = new Host(this, id);
      await this.must(['ip', 'netns', 'add', host.namespace]);
      this.hosts.set(id, host);
      await host.ip('link set lo up');
      await host.sysctl('ipv6/conf/default/accept_dad', 0);
    }
    return this.hosts.get(id);
  }

  /** Puts hosts on one channel, where only the neighbours in a drawing like '1-2-3' hear each other. */
  async channel(drawing) {
    const chains = drawing.split(' ').map((chain) => chain.split('-').map(Number));
    const air = await this.host('air');
    await air.ip('link add air type bridge mcast_snooping 0');
    await air.ip('link set air up');
    const accepts = chains.flatMap((ids) =>
      ids
        .slice(1)
        .flatMap((id, at) => [
          `iifname p${id} oifname p${ids[at]} accept`,
          `iifname p${ids[at]} oifname p${id} accept`,
        ]),
    );
    const rules = `table bridge air {
      chain hear { type filter hook forward priority 0; policy drop; ${accepts.join('; ')}; }
    }`;
    await this.must(air.argv('nft', '-f', '-'), rules);
    for (const id of new Set(chains.flat())) await this.plugIn(id);
  }

  async plugIn(id) {
    const [air, host] = [await this.host('air'), await this.host(id)];
    await air.ip(`link add p${id} type veth peer name wlan0 netns ${host.namespace}`);
    await air.ip(`link set p${id} master air up`);
    await host.ip('link set wlan0 up');
  }

  /** Joins two hosts by a cable. Each end is a host, its interface's name, and any addresses. */
  async cable([a, nameA, ...addressesA], [b, nameB, ...addressesB]) {
    await a.ip(`link add ${nameA} type veth peer name ${nameB} netns ${b.namespace}`);
    for (const [host, name, addresses] of [
      [a, nameA, addressesA],
      [b, nameB, addressesB],
    ]) {
      for (const address of addresses) await host.ip(`address add ${address} dev ${name}`);
      await host.ip(`link set ${name} up`);
    }
  }

  /** Drops all frames to and from a host, until the returned function is called. */
  async silence(id) {
    const nft = this.hosts.get('air').argv('nft', '-f', '-');
    await this.must(
      nft,
      `table bridge cut${id} {
      chain cut { type filter hook forward priority -1; iifname p${id} drop; oifname p${id} drop; }
    }`,
    );
    return () => this.must(nft, `delete table bridge cut${id}`);
  }

  /** Two serial ports joined back to back. */
  async serialLine(nameA, nameB) {
    const ends = [this.path(nameA), this.path(nameB)];
    const socat = this.start(['socat', ...ends.map((end) => `pty,raw,echo=0,link=${end}`)]);
    await eventually(() => expect(ends.every((end) => existsSync(end))).toBe(true));
    return socat;
  }

  /** The same, but each byte takes as long as on a real line. Gives the two paths. */
  slowLine(baud) {
    const ptys = [Pty.create(), Pty.create()];
    for (const [at, pty] of ptys.entries()) {
      let [freeAtMs, sent] = [0, Promise.resolve()];
      const data = (bytes) => {
        const copy = Buffer.from(bytes);
        freeAtMs = Math.max(freeAtMs, performance.now()) + (10_000 * bytes.length) / baud;
        const dueAtMs = freeAtMs;
        sent = sent
          .then(() => sleep(dueAtMs - performance.now()))
          .then(() => void ptys[1 - at].write(copy));
      };
      pty.open({ opened() {}, closed() {}, data });
    }
    this.ptys.push(...ptys);
    return ptys.map(({ path }) => path);
  }

  async close() {
    for (const pty of this.ptys.splice(0)) pty.close();
    const namespaces = [...this.hosts.values()].map(({ namespace }) => namespace);
    for (const namespace of namespaces) await this.run(['ip', 'netns', 'delete', namespace]);
    await super.close();
  }
}

class Host {
  /** The `forehop` that its agent runs, which a test may replace with another release's. */
  command = FOREHOP;

  constructor(lab, id) {
    Object.assign(this, { lab, id, namespace: `${lab.prefix}-${id}` });
  }

  argv(...command) {
    return ['ip', 'netns', 'exec', this.namespace, ...command];
  }

  /** Runs a command whose words have no spaces in them. */
  run(line) {
    return this.lab.run(this.argv(...line.split(' ')));
  }

  ip(line) {
    return this.lab.must(['ip', '-n', this.namespace, ...line.split(' ')]);
  }

  nft(rules) {
    return this.lab.must(this.argv('nft', '-f', '-'), rules);
  }

  /** Waits until a ping is answered, and gives the time that took. */
  async reaches(address, options = '') {
    const startMs = Date.now();
    await eventually(async () =>
      expect((await this.run(`ping -c 1 -W 0.3 ${options}${address}`)).code).toBe(0),
    );
    return Date.now() - startMs;
  }

  /** Waits until the agent's warnings match this, or with no pattern until it has none. */
  warns(pattern = /^$/) {
    return eventually(async () =>
      expect((await this.ask('status')).warnings.join('\n')).toMatch(pattern),
    );
  }

  /** The processes that run on it. */
  async pids() {
    return (await this.lab.must(['ip', 'netns', 'pids', this.namespace])).match(/\d+/g) ?? [];
  }

  sysctl(name, value) {
    return this.lab.must(this.argv('tee', `/proc/sys/net/${name}`), String(value));
  }

  /** By default the node is on the channel, with an IPv4 and an IPv6 address. */
  configure({ ip, ...settings } = {}) {
    const { id, lab } = this;
    this.config = lab.write(`${id}.json`, {
      id,
      key: KEY,
      radios: [{ type: 'wifi', interface: 'wlan0' }],
      ip: { address: [`10.77.0.${id}/24`, `fd77::${id.toString(16)}/64`], ...ip },
      socket: `${id}.sock`,
      ...settings,
    });
  }

  async startAgent(settings = {}, env = {}) {
    this.configure(settings);
    this.agent = this.lab.start(
      this.argv(process.execPath, this.command, 'run', '-c', this.config),
      env,
    );
    await eventually(() => expect(this.agent.stderr).toContain('is running'));
  }

  async ask(...command) {
    return JSON.parse((await this.lab.forehop(...command, '-c', this.config, '--json')).stdout);
  }

  /** Waits until this many links work. */
  linked(count) {
    return eventually(async () =>
      expect((await this.ask('neighbors')).filter(({ up }) => up)).toHaveLength(count),
    );
  }

  /** Starts one of the ordinary socket programs in traffic.js. `result` ends its input. */
  async traffic(...args) {
    const program = this.lab.start(this.argv(process.execPath, TRAFFIC, ...args.map(String)));
    await eventually(() => expect(program.stdout + program.stderr).toMatch(/^ready\n/));
    const result = async () => {
      program.stdin.end();
      const { stdout, stderr } = await program.done;
      expect(stderr).toBe('');
      return JSON.parse(stdout.trim().split('\n').at(-1));
    };
    return { result, output: () => program.stdout };
  }
}
