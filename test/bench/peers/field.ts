// One daemon on every host of an emulated channel, and what can be seen of it from outside.
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Lab } from '../../system/support/hosts.js';

const STREAM = fileURLToPath(new URL('stream.js', import.meta.url));
const SETTLE_MS = 15_000;
const PATIENCE_MS = 120_000;

export const nowMs = () => Number(process.hrtime.bigint()) / 1e6;
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Ids run down each column in turn, so the first and the last are a furthest pair. */
function lattice(rows, columns, hasDiagonals) {
  const ids = Array.from({ length: rows * columns }, (_, at) => at + 1);
  const hops = (a, b) => {
    const down = Math.abs(((a - 1) % rows) - ((b - 1) % rows));
    const across = Math.abs(Math.ceil(a / rows) - Math.ceil(b / rows));
    return hasDiagonals ? Math.max(down, across) : down + across;
  };
  const links = ids.flatMap((a) => ids.filter((b) => a < b && hops(a, b) === 1).map((b) => [a, b]));
  return { ids, links, hops };
}

export const LADDER = lattice(2, 5, true);
export const GRID = lattice(5, 5, false);

export async function until(what, isDone) {
  const startMs = nowMs();
  while (!(await isDone())) {
    if (nowMs() - startMs > PATIENCE_MS) throw new Error(`waited in vain for ${what}`);
    await sleep(100);
  }
}

/** Starts the daemon afresh, and measures once it has carried a packet end to end and settled. */
export async function inField(daemon, topology, measure, settleMs = SETTLE_MS) {
  const field = new Field(topology);
  const interrupted = () => field.close().then(() => process.exit(130));
  process.once('SIGINT', interrupted);
  try {
    await field.open(daemon);
    await sleep(settleMs);
    return await measure(field);
  } finally {
    process.off('SIGINT', interrupted);
    await field.close();
  }
}

class Field extends Lab {
  constructor(topology) {
    super();
    this.topology = topology;
    this.last = topology.ids.at(-1);
    this.addresses = new Map(topology.ids.map((id) => [id, `10.77.0.${id}`]));
  }

  async open(daemon) {
    const { ids, links } = this.topology;
    await this.channel(links.map((link) => link.join('-')).join(' '));
    this.air = await this.host('air');
    for (const id of ids) await this.air.sysctl(`ipv6/conf/p${id}/disable_ipv6`, 1);
    await this.air.sysctl('ipv6/conf/air/disable_ipv6', 1);
    const commands = (this.commands = []);
    for (const id of ids) commands.push(await daemon.prepare(this.hosts.get(id), this.topology));
    this.daemons = ids.map((id, at) => this.startOn(id, ...commands[at]));
    this.startedAtMs = nowMs();
    await this.reach(this.last);
  }

  startOn(id, ...command) {
    return this.start(this.hosts.get(id).argv(...command));
  }

  reach(id) {
    const [from, to] = [this.addresses.get(1), this.addresses.get(id)];
    const ping = () => this.hosts.get(1).run(`ping -c 1 -W 1 -I ${from} ${to}`);
    return until(`a way to node ${id}`, async () => (await ping()).code === 0);
  }

  /** The bytes that each host has sent, Ethernet headers included. */
  async sentBytes() {
    const ports = JSON.parse(await this.air.ip('-json -statistics link'));
    const sent = (id) => ports.find(({ ifname }) => ifname === `p${id}`).stats64.rx.bytes;
    return this.topology.ids.map(sent);
  }

  /** The same a second, over this time. */
  async sendRates(durationMs) {
    const read = async () => ({ bytes: await this.sentBytes(), atMs: nowMs() });
    const before = await read();
    await sleep(durationMs);
    const { atMs, bytes } = await read();
    return bytes.map((count, at) => (1000 * (count - before.bytes[at])) / (atMs - before.atMs));
  }

  /** Returns what reads the processor time and resident memory of all that runs on the hosts. */
  async watchUsage() {
    const pids = [];
    for (const id of this.topology.ids) {
      const listed = await this.must(['ip', 'netns', 'pids', this.hosts.get(id).namespace]);
      pids.push(...listed.split('\n').filter(Boolean));
    }
    const read = (path) => readFileSync(`/proc/${path}`, 'utf8');
    const tasks = (pid) => readdirSync(`/proc/${pid}/task`).map((task) => `${pid}/task/${task}`);
    return () => ({
      atMs: nowMs(),
      cpuMs: sum(pids.flatMap(tasks).map((task) => parseInt(read(`${task}/schedstat`)))) / 1e6,
      residentMiB: sum(pids.map((pid) => +/VmRSS:\s+(\d+)/.exec(read(`${pid}/status`))[1])) / 1024,
    });
  }

  /** Drops this share of the frames to and from a host, with no word to either end. */
  setLoss(id, percent) {
    const chance = percent < 100 ? `numgen random mod 100 < ${percent}` : '';
    const isUnicast = 'ether daddr & 01:00:00:00:00:00 == 00:00:00:00:00:00';
    const rules = `table bridge fault { chain lose { type filter hook forward priority -1; }; }
      add counter bridge fault hits
      flush chain bridge fault lose
      add rule bridge fault lose oifname p${id} ${isUnicast} meta length > 200 counter name hits
      add rule bridge fault lose iifname p${id} ${chance} drop
      add rule bridge fault lose oifname p${id} ${chance} drop`;
    return this.must(this.air.argv('nft', '-f', '-'), rules);
  }

  /** Whether any of the stream was sent to a host after `setLoss`. */
  async wasStreamHit() {
    const listed = await this.must(this.air.argv('nft', 'list counter bridge fault hits'));
    return !listed.includes('packets 0 ');
  }

  /** 1,000 datagrams of 200 bytes a second, from the first host to the last. */
  async stream() {
    const start = (id, role) =>
      this.startOn(id, process.execPath, STREAM, role, '10.77.0.1', `10.77.0.${this.last}`);
    const receiver = start(this.last, 'receive');
    await until('the receiver', () => receiver.stderr);
    const sender = start(1, 'send');
    const end = async (program) => (program.stdin.end(), JSON.parse((await program.done).stdout));
    return {
      /** How many had arrived at each quarter of a second. */
      counts: () => receiver.stderr.trim().split('\n').map(Number),
      async finish() {
        const sentAtMs = await end(sender);
        await sleep(1000);
        return { sentAtMs, arrivals: await end(receiver) };
      },
    };
  }
}

/** What became of the datagrams that were sent between these times. */
export function fateOf({ sentAtMs, arrivals }, fromMs, untilMs = sentAtMs.at(-1)) {
  const isOurs = (atMs) => atMs >= fromMs && atMs <= untilMs;
  const ours = arrivals.filter(([, number]) => isOurs(sentAtMs[number]));
  const distinct = new Set(ours.map(([, number]) => number)).size;
  const times = [fromMs, ...ours.map(([atMs]) => atMs), untilMs];
  return {
    lost: sentAtMs.filter(isOurs).length - distinct,
    duplicated: ours.length - distinct,
    outageMs: times.reduce((longest, at, i) => Math.max(longest, at - (times[i - 1] ?? at)), 0),
  };
}
