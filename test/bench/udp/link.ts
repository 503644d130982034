// Two hosts at the ends of an emulated path, with or without agents on them.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { eventually } from '../../support/processes.js';
import { Lab } from '../../system/support/hosts.js';
import type { StreamEnd } from '../support/stream.js';
import type { OneWayPath, PathModel } from './path.js';

const EMULATOR = fileURLToPath(new URL('emulator.ts', import.meta.url));
const RADIO_PORT = 7001;
/** The kernel's default of 4 MB would hold TCP back on the longest path once there is loss. */
const TCP_BUFFER_BYTES = 32 << 20;
/** The device must not drop a burst before the emulator's own queue has seen it. */
const DEVICE_QUEUE_PACKETS = 10_000;
const CONNECT_MS = 90_000;

export type PathCounts = Record<'forward' | 'back', OneWayPath['counts']> & { refused: number };

export class EmulatedLink extends Lab {
  /** Traffic goes straight over the path until agents are started, and through them afterwards. */
  private subnet = '10.78.0';
  private emulator!: ReturnType<Lab['start']>;

  end(id: number): StreamEnd {
    return { namespace: this.hosts.get(id).namespace, address: `${this.subnet}.${id}` };
  }

  startOn(id: number, ...command: string[]): ReturnType<Lab['start']> {
    return this.start(this.hosts.get(id).argv(...command));
  }

  async open(model: PathModel): Promise<void> {
    const middle = await this.host('path');
    const node = [process.execPath, '--import', import.meta.resolve('tsx')];
    const emulator = this.start(middle.argv(...node, EMULATOR, JSON.stringify(model)));
    this.emulator = emulator;
    await eventually(() => {
      if (!emulator.stdout) throw new Error(`the emulator did not start: ${emulator.stderr}`);
    });
    // A wire does not wait for a processor, so the emulator goes before the programs at its ends.
    await this.must(['renice', '-n', '-15', '-p', String(emulator.pid)]);
    for (const id of [1, 2]) {
      const host = await this.host(id);
      await middle.ip(`link set path${id} netns ${host.namespace}`);
      await host.ip(`address add ${this.end(id).address}/24 dev path${id}`);
      await host.ip(`link set path${id} txqueuelen ${DEVICE_QUEUE_PACKETS} up`);
      for (const name of ['tcp_rmem', 'tcp_wmem'])
        await host.sysctl(`ipv4/${name}`, `4096 131072 ${TCP_BUFFER_BYTES}`);
    }
    emulator.stdin.write('up\n');
  }

  /** The agents are told nothing about the path. Only the first gets the rules. */
  async startAgents(build: string, reserve: readonly object[] = []): Promise<void> {
    const agents = [1, 2].map((id) => {
      const host = this.hosts.get(id);
      const peers = [`${this.end(3 - id).address}:${RADIO_PORT}`];
      host.configure({
        radios: [{ type: 'udp', listen: RADIO_PORT, peers }],
        ip: { address: `10.77.0.${id}/24`, reserve: id === 1 ? reserve : [] },
      });
      return this.startOn(
        id,
        process.execPath,
        join(build, 'forehop.js'),
        'run',
        '-c',
        host.config,
      );
    });
    this.subnet = '10.77.0';
    await eventually(async () => {
      const { code } = await this.hosts.get(1).run(`ping -c 1 -W 3 ${this.end(2).address}`);
      if (code !== 0)
        throw new Error(`no ping got through:\n${agents.map((one) => one.stderr).join('')}`);
    }, CONNECT_MS);
  }

  /** Ends the path, and tells what it did. */
  async finish(): Promise<PathCounts> {
    this.emulator.stdin.end();
    const { code, stdout, stderr } = await this.emulator.done;
    if (code !== 0) throw new Error(`the emulator failed: ${stderr}`);
    return JSON.parse(stdout.trim().split('\n').at(-1));
  }
}
