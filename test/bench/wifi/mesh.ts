// One daemon on every host of an ns-3 channel. The channel, the daemons' clocks and the kernel's
// timers are all slowed alike, because ns-3 cannot follow a busy channel in real time.
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { join } from 'node:path';
import { Lab } from '../../system/support/hosts.js';
import { babeld } from '../peers/daemons.js';
import { SlowClock } from '../support/clock.js';
import type { StreamEnd } from '../support/stream.js';
import { Air } from './air.js';
import type { Vector } from './air.js';
import { nameOf } from './plan.js';
import type { Run, Tools } from './plan.js';

type Started = ReturnType<Lab['start']>;

const SETTLE_MS = 12_000;
const BABELD_SETTINGS = { tuned: 'hello-interval 0.25', babeld: '' };
const NOT_INSTALLED = 127;
const HARNESS_NICENESS = -10;
/** Addresses are usable at once, and every host is a router, which solicits no other. */
const HOST_SETTINGS = ['net.ipv6.conf.all.forwarding=1', 'net.ipv6.conf.wlan0.accept_dad=0'];
/** The kernel's defaults. One before Linux 6.11 has no setting for TCP's least timeout. */
const KERNEL_TIMERS = {
  'net.ipv4.tcp_rto_min_us': 200_000,
  'net.ipv4.neigh.wlan0.retrans_time_ms': 1000,
  'net.ipv6.neigh.wlan0.retrans_time_ms': 1000,
  'net.ipv4.neigh.wlan0.base_reachable_time_ms': 30_000,
  'net.ipv6.neigh.wlan0.base_reachable_time_ms': 30_000,
  'net.ipv4.neigh.wlan0.delay_first_probe_time': 5,
  'net.ipv6.neigh.wlan0.delay_first_probe_time': 5,
};

export class WifiMesh extends Lab {
  readonly clock: SlowClock;
  air!: Air;
  private readonly daemons = new Map<number, Started>();
  private readonly ended = new Set<number>();

  constructor(
    private readonly plan: Run,
    private readonly tools: Tools,
  ) {
    super();
    this.clock = new SlowClock(plan.slowdown);
  }

  end(id: number): StreamEnd {
    return { namespace: this.hosts.get(id).namespace, address: `10.77.0.${id}` };
  }

  /** Starts a command whose words have no spaces in them. */
  startOn(id: number, line: string): Started {
    return this.start(this.hosts.get(id).argv(...line.split(' ')));
  }

  /** Node 1 stands at the first place. It returns when the daemons have had their time to settle. */
  async open(placesM: readonly Vector[]): Promise<void> {
    await this.openChannel(placesM.length);
    const commands: string[][] = [];
    for (const [at, place] of placesM.entries()) {
      await this.attach(at + 1);
      this.air.move(at + 1, place);
      commands.push(await this.prepareDaemon(at + 1));
    }
    this.air.start();
    commands.forEach((command, at) => this.startDaemon(at + 1, command));
    // This process times the datagrams, so it must not wait behind the daemons for a processor.
    setPriority(HARNESS_NICENESS);
    await this.clock.sleep(SETTLE_MS);
    this.checkDaemons();
  }

  checkDaemons(): void {
    const [id] = this.ended;
    if (id)
      throw new Error(
        `the daemon of node ${id} ended:\n${this.daemons.get(id)?.stderr.slice(-1000)}`,
      );
  }

  override async close(): Promise<void> {
    await super.close();
    const { logs } = this.tools;
    for (const [id, { pid, stdout, stderr }] of this.daemons) {
      // libfaketime leaves these behind a process that is killed, and they would stop a later
      // process with the same id from starting.
      for (const name of [`faketime_shm_${pid}`, `sem.faketime_sem_${pid}`])
        rmSync(join('/dev/shm', name), { force: true });
      if (!logs) continue;
      mkdirSync(join(logs, nameOf(this.plan)), { recursive: true });
      writeFileSync(join(logs, nameOf(this.plan), `${id}.log`), stdout + stderr);
    }
  }

  private async openChannel(nodes: number): Promise<void> {
    const { seed, fading, slowdown } = this.plan;
    const stations = this.path('stations');
    mkdirSync(stations);
    const flags = Object.entries({ nodes, seed, fading, slowdown, stations }).map(
      ([name, value]) => `--${name}=${value}`,
    );
    // The air does not wait for a processor, so the channel runs at real-time priority.
    const argv = (await this.host('air')).argv('chrt', '--fifo', '1', this.tools.channel, ...flags);
    this.air = new Air(this.start(argv));
    await this.air.ready();
  }

  private async attach(id: number): Promise<void> {
    const host = await this.host(id);
    const mac = `02:77:00:00:00:${id.toString(16).padStart(2, '0')}`;
    await this.hosts
      .get('air')
      .ip(`link set p${id} netns ${host.namespace} name wlan0 address ${mac}`);
    const timers = Object.entries(KERNEL_TIMERS).map(
      ([name, value]) => `${name}=${value * this.plan.slowdown}`,
    );
    await this.must(host.argv('sysctl', '--ignore', '--write', ...HOST_SETTINGS, ...timers));
    await host.ip('link set wlan0 up');
    mkdirSync(this.path(`bin${id}`));
    const iw = this.plan.rssi
      ? `exec cat '${this.path(`stations/${id}`)}'`
      : `exit ${NOT_INSTALLED}`;
    chmodSync(this.write(`bin${id}/iw`, `#!/bin/sh\n${iw}\n`), 0o755);
  }

  /** Writes the daemon's configuration, and returns its command. */
  private async prepareDaemon(id: number): Promise<string[]> {
    const [host, { daemon }] = [this.hosts.get(id), this.plan];
    if (daemon !== 'forehop') return babeld(daemon, BABELD_SETTINGS[daemon]).prepare(host);
    host.configure({ ip: { address: `${this.end(id).address}/24` } });
    return [process.execPath, join(this.tools.build, 'forehop.js'), 'run', '-c', host.config];
  }

  private startDaemon(id: number, command: readonly string[]): void {
    const { slowdown } = this.plan;
    const slowed = [
      `LD_PRELOAD=${this.tools.faketime}`,
      `FAKETIME=+0 x${1 / slowdown}`,
      'FAKETIME_DONT_FAKE_MONOTONIC=0',
    ];
    const path = `PATH=${this.path(`bin${id}`)}:${process.env.PATH}:/usr/sbin:/sbin`;
    // Node would first read those certificates, which a board does not have.
    const env = ['env', '-u', 'NODE_EXTRA_CA_CERTS', path, ...(slowdown > 1 ? slowed : [])];
    // Linux shares a busy processor out by session, and each daemon stands for a board of its own.
    const daemon = this.start(this.hosts.get(id).argv('setsid', ...env, ...command));
    this.daemons.set(id, daemon);
    void daemon.done.then(() => this.ended.add(id));
  }
}
