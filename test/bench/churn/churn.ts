import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connect, generateKey } from '../../../agent/index.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { eventually } from '../../support/processes.js';
import { Lab } from '../../system/support/hosts.js';

/** Two ends, each of which hears three relays. Node 2 is never stopped either. */
const DRAWING = '1-2-5 1-3-5 1-4-5 2-3-4';
export const STEADY = [1, 2, 5];
const [IDS, RELAYS, MORTAL] = [
  [1, 2, 3, 4, 5],
  [2, 3, 4],
  [3, 4],
];
const STREAM = fileURLToPath(new URL('stream.js', import.meta.url));
const ECHO = `const socket = require('node:dgram').createSocket('udp4').bind(7000);
  socket.on('message', (bytes, from) => socket.send(bytes, from.port, from.address));`;

/** A mesh to which things keep happening. One relay at a time is hit, so there is always a path. */
export class Churn {
  lab = new Lab();
  tally = { kills: 0, restarts: 0, cuts: 0, reloads: 0, refusals: 0, rotations: 0, clients: 0 };
  keys = { key: generateKey() };
  settings = new Map();

  constructor(seed) {
    this.random = new SeededRandom(seed);
  }

  host(id) {
    return this.lab.hosts.get(id);
  }

  pidOf(id) {
    return this.host(id).agent.pid;
  }

  async start() {
    const { lab } = this;
    await lab.channel(DRAWING);
    lab.start(this.host(1).argv('mosquitto'));
    lab.start(this.host(5).argv(process.execPath, '-e', ECHO));
    for (const id of IDS) await this.host(id).startAgent(this.configOf(id));
    await this.host(1).linked(3);
    this.streams = [
      ['10.77.0.5', '7000'],
      ['127.0.0.1', '7001'],
    ].map((to) => lab.start(this.host(1).argv(process.execPath, STREAM, ...to)));
  }

  async runUntil(endMs) {
    const repeat = async (...jobs) => {
      while (performance.now() < endMs) {
        await this.pick(jobs)();
        await sleep(2000 * this.random.fraction());
      }
    };
    await Promise.all([
      repeat(() => this.visit()),
      repeat(
        () => this.bounce('SIGKILL', 'kills'),
        () => this.bounce('SIGTERM', 'restarts'),
        () => this.cut(),
        () => this.reconfigure(),
        () => this.reconfigure(),
        () => this.misconfigure(),
        () => this.rotate(),
      ),
    ]);
  }

  /** Ends the traffic, and lists what is wrong afterwards. */
  async settle() {
    for (const { stdin } of this.streams) stdin.end();
    const ended = await Promise.all(this.streams.map(({ done }) => done));
    [this.tally.overIp, this.tally.forwarded] = ended.map(({ stdout }) => JSON.parse(stdout));
    this.settings.clear();
    for (const id of STEADY) await this.reload(id);
    await sleep(25_000);
    const states = await Promise.all(IDS.map((id) => this.host(id).ask('status')));
    this.tally.drops = Object.fromEntries(states.map(({ id, counters }) => [id, counters.drops]));
    return states.flatMap(({ id, radios, warnings }) => [
      ...(radios[0].reservedShare > 0 ? [`node ${id} still has airtime reserved`] : []),
      ...warnings.map((warning) => `node ${id}: ${warning}`),
      ...(/duplicate id|^\s+at /m.exec(this.host(id).agent.stderr) ? [`see node ${id}'s log`] : []),
    ]);
  }

  close() {
    return this.lab.close();
  }

  pick(items) {
    return items[Math.floor(this.random.fraction() * items.length)];
  }

  configOf(id) {
    const { forward = [], ...own } = this.settings.get(id) ?? {};
    return {
      ...(id === 1 && { mqtt: { url: 'mqtt://127.0.0.1' } }),
      ...own,
      ...this.keys,
      forward: id === 1 ? [{ listen: 7001, node: 5, port: 7000 }, ...forward] : [],
      expose: [{ port: 7000 }],
    };
  }

  async bounce(signal, counter) {
    const host = this.host(this.pick(MORTAL));
    host.agent.kill(signal);
    const { code, stderr } = await host.agent.done;
    if (code !== (signal === 'SIGKILL' ? null : 0)) throw new Error(`node ${host.id}: ${stderr}`);
    await host.startAgent(this.configOf(host.id));
    await this.healed();
    this.tally[counter]++;
  }

  async cut() {
    const port = `p${this.pick(RELAYS)}`;
    await this.host('air').ip(`link set ${port} nomaster`);
    await sleep(5000 * this.random.fraction());
    await this.host('air').ip(`link set ${port} master air`);
    await this.healed();
    this.tally.cuts++;
  }

  async healed() {
    for (const id of [1, 5]) {
      await eventually(async () => {
        const { neighbors } = await this.withClient(id, (client) => client.status());
        if (neighbors.filter(({ up }) => up).length < 3) throw new Error(`${id} lacks a link`);
      });
    }
  }

  async reload(id) {
    this.host(id).configure(this.configOf(id));
    await this.withClient(id, (client) => client.reload());
    this.tally.reloads++;
  }

  reconfigure() {
    const [id, number] = [this.pick(STEADY), 1 + Math.floor(200 * this.random.fraction())];
    this.settings.set(id, {
      name: `node ${number}`,
      relay: { intervalMs: 5000 + number },
      position: number % 2 ? { type: 'gpsd', address: `127.0.0.1:${8000 + number}` } : undefined,
      forward: [{ listen: 7100 + number, node: 2, port: 7000, rateKbps: number }],
      ip: {
        prefixes: [`172.${16 + id}.${number}.0/24`],
        reserve: [{ protocol: 'udp', rateKbps: 200 + number }],
      },
    });
    return this.reload(id);
  }

  async misconfigure() {
    const host = this.host(this.pick(STEADY));
    host.configure({ ...this.configOf(host.id), ...this.pick([{ key: 1 }, { profile: 'tdr' }]) });
    host.agent.kill('SIGHUP');
    await sleep(500);
    await this.reload(host.id);
    this.tally.refusals++;
  }

  async rotate() {
    const [old, key] = [this.keys.key, generateKey()];
    for (this.keys of [{ key: old, acceptKeys: [key] }, { key, acceptKeys: [old] }, { key }])
      for (const id of IDS) await this.reload(id);
    this.tally.rotations++;
  }

  /** A program that reserves, sends and listens, and half of the time leaves without tidying up. */
  visit() {
    const from = this.pick(STEADY);
    return this.withClient(from, async (client) => {
      await Promise.all([client.onEvent(() => {}), client.listen(100, () => {})]);
      const to = this.pick(IDS.filter((id) => id !== from));
      const flow = await client.openFlow({ to, port: 100, rateKbps: this.pick([0, 100]) });
      for (let count = 0; count < 10; count++, await sleep(30)) await flow.send(Buffer.alloc(200));
      if (this.random.fraction() < 0.5) await flow.close();
      this.tally.clients++;
    });
  }

  async withClient(id, use) {
    const client = await connect(this.lab.path(`${id}.sock`));
    try {
      return await use(client);
    } finally {
      client.close();
    }
  }
}
