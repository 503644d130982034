// The applications: they send a plan's packets, and check each one that arrives.
import { numbered } from '../mesh.js';

const FIRST_PORT = 100;
const BROADCAST_PORT = 99;
const BROADCAST_EVERY_MS = 3000;
const NOBODY = 60_000;
const DELUGE_PACKETS = 4200;
/** A flow has recovered once this many packets in a row have arrived. */
const PROOF_PACKETS = 4;
/** These baselines drop what reaches a break, which they may find only after the fault has passed. */
const LOSSY_PROFILES = ['aodv', 'fdcb'];
/** A node cannot know at once that delays have stopped, and goes on bounding its queues for this long. */
const AFTERMATH_MS = 2000;

const payloadOf = (port, number) => numbered(1e6 * port + number, 4 + ((37 * number) % 120));

export class Traffic {
  readonly totals = { sent: 0, delivered: 0 };
  private readonly sim;
  private readonly plan;
  private readonly streams;
  private readonly broadcasts = { port: BROADCAST_PORT, sent: 0 };
  /** Where and why a copy of each packet was last dropped. */
  private readonly fates = new Map();
  private isOver = false;

  constructor(
    private readonly world,
    private readonly fail,
  ) {
    const { sim, plan } = world;
    [this.sim, this.plan] = [sim, plan];
    this.streams = plan.flows.map((flow, at) => ({
      ...flow,
      port: FIRST_PORT + at,
      sent: 0,
      sentWhileFaulty: 0,
      inRow: 0,
      /** The numbers of the packets that must arrive, and have not yet. */
      owed: new Set(),
    }));
    sim.started.on((node) => this.listenAt(node));
    for (const stream of this.streams) sim.clock.after(stream.openAtMs, () => this.send(stream));
    // A fault matters most to the packets that are on their way.
    for (const { atMs } of plan.faults)
      for (const stream of this.streams.slice(0, 4))
        if (stream.openAtMs < atMs - 1) sim.clock.after(atMs - 1, () => this.sendOne(stream));
    sim.clock.after(BROADCAST_EVERY_MS, () => this.broadcast());
    if (plan.isSingle) sim.clock.after(plan.faults[0].atMs + 1, () => this.excuseTheCutOff());
    if (plan.deluge) sim.clock.after(plan.deluge.atMs, () => this.deluge(plan.deluge.node));
  }

  /** The flows that neither deliver nor, where there is too little room, are refused. */
  get ailing() {
    return this.streams.filter(({ closeAtMs, request, handle, inRow, sent, newest }) => {
      const mayLackRoom = this.plan.isTight && request?.rateKbps;
      if (closeAtMs !== undefined) return false;
      if (mayLackRoom && ['refused', 'noPath'].includes(handle?.state)) return false;
      return inRow < PROOF_PACKETS || newest < sent - PROOF_PACKETS;
    });
  }

  /** A packet that was promised to arrive, and has not. */
  get missing() {
    const { from, to, port, owed = [] } = this.streams.find(({ owed }) => owed.size > 0) ?? {};
    const [number] = owed;
    const fate = this.fates.get(1e6 * port + number) ?? 'not dropped';
    return from && `packet ${number} from ${from} to ${to}:${port} is missing (${fate})`;
  }

  /** Checks a message that a radio with `minPriority: high` is sending. */
  checkGuarded({ type, payload }) {
    if (type !== 'data' && type !== 'group') return;
    const port = payload.length >= 4 ? Math.floor(Buffer.from(payload).readUInt32BE() / 1e6) : 0;
    if (this.streams[port - FIRST_PORT]?.treatment?.priority !== 'high')
      this.fail('policy', `a packet for port ${port} is on a radio that is only for high priority`);
  }

  stop() {
    this.isOver = true;
  }

  close() {
    for (const { handle } of this.streams) handle?.close();
  }

  /** The single fault has taken aim by now. A flow that it leaves no path is owed nothing meanwhile. */
  private excuseTheCutOff() {
    for (const stream of this.streams) {
      stream.isCutOff = !this.world.hasCleanPath(stream.from, stream.to);
      if (stream.isCutOff) stream.owed.clear();
    }
  }

  private isOwed({ request, closeAtMs, isCutOff, inRow }) {
    const { isSingle, isTight, healAtMs, holdMs, profile, radio } = this.plan;
    const isHealed = this.sim.clock.nowMs() > healAtMs;
    if (closeAtMs !== undefined || (isTight && request?.rateKbps)) return false;
    const keepsPackets = !LOSSY_PROFILES.includes(profile);
    if (keepsPackets && ((isSingle && !isCutOff) || (isHealed && holdMs))) return true;
    // Fading never stops, and now and then looks like a break.
    if (!keepsPackets && radio === 'colliding') return false;
    return isHealed && inRow >= PROOF_PACKETS;
  }

  /** Its application has sent more than was granted, or the queues that the faults built are being shed. */
  private isExcused(reason) {
    const { isSingle, healAtMs } = this.plan;
    const isAftermath = !isSingle && this.sim.clock.nowMs() < healAtMs + AFTERMATH_MS;
    return reason === 'policed' || (reason === 'congestion' && isAftermath);
  }

  /** A node that restarts cannot know what it delivered before, so each run has its own record. */
  private listenAt(node) {
    node.onDrop((reason, payload) => {
      if (payload.length < 4) return;
      const name = Buffer.from(payload).readUInt32BE();
      this.fates.set(name, `${reason} at node ${node.id}`);
      const stream = this.streams[Math.floor(name / 1e6) - FIRST_PORT];
      if (this.isExcused(reason)) stream?.owed.delete(name % 1e6);
    });
    for (const stream of [this.broadcasts, ...this.streams]) {
      const seen = new Set();
      node.listen(stream.port, (datagram) => this.receive(node.id, stream, seen, datagram));
    }
  }

  private receive(id, stream, seen, { from, port, payload }) {
    const number = payload.length >= 4 ? Buffer.from(payload).readUInt32BE() - 1e6 * port : -1;
    const what = `node ${id} got packet ${number} for port ${port} from ${from}`;
    const isSent = number >= 0 && number < stream.sent && payloadOf(port, number).equals(payload);
    const isMeant = stream === this.broadcasts || (from === stream.from && id === stream.to);
    if (!isSent || !isMeant) this.fail('corrupt', what);
    if (seen.has(number)) this.fail('duplicate', `${what} twice`);
    seen.add(number);
    if (stream === this.broadcasts) return;
    this.totals.delivered++;
    stream.owed.delete(number);
    stream.newest = Math.max(stream.newest ?? 0, number);
    stream.inRow = 0;
    for (let at = stream.newest; at >= stream.sentWhileFaulty && seen.has(at); at--) stream.inRow++;
  }

  private send(stream) {
    const { clock } = this.sim;
    if (this.isOver) return;
    if (clock.nowMs() > (stream.closeAtMs ?? Infinity)) return stream.handle?.close();
    clock.after(stream.everyMs, () => this.send(stream));
    this.sendOne(stream);
  }

  private sendOne(stream) {
    const { sim, plan } = this;
    const { from, to, port, request, treatment, closeAtMs = Infinity } = stream;
    if (!sim.isRunning(from) || sim.clock.nowMs() > closeAtMs) return;
    const node = sim.node(from);
    if (request && stream.node !== node)
      Object.assign(stream, {
        node,
        handle: node.openFlow({ to, port, ...request, ...treatment }),
      });
    if (this.isOwed(stream)) stream.owed.add(stream.sent);
    const payload = payloadOf(port, stream.sent++);
    if (request) stream.handle.send(payload);
    else node.send(to, port, payload, treatment);
    this.totals.sent++;
    if (sim.clock.nowMs() <= plan.healAtMs) stream.sentWhileFaulty = stream.sent;
  }

  private broadcast() {
    const { sim, broadcasts } = this;
    if (this.isOver) return;
    sim.clock.after(BROADCAST_EVERY_MS, () => this.broadcast());
    const id = sim.ids[broadcasts.sent % sim.ids.length];
    const payload = payloadOf(BROADCAST_PORT, broadcasts.sent++);
    if (sim.isRunning(id)) sim.node(id).broadcast(BROADCAST_PORT, payload);
  }

  private deluge(id) {
    for (let count = 0; count < DELUGE_PACKETS && this.sim.isRunning(id); count++)
      this.sim.node(id).send(NOBODY, FIRST_PORT, Uint8Array.of(0));
  }
}
