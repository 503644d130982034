import { MeshReporter } from '../../agent/fleet/relay/mesh-reporter.js';
import { Uplink } from '../../agent/fleet/relay/uplink.js';
import { Signal } from '../../agent/protocol/support/signal.js';
import { reportingOf } from './reports.js';

const LATENCY_MS = 40;

/** A broker in virtual time: retained messages, subscribers and latency. */
class FakeBroker {
  retained = new Map();
  log = [];
  published = new Signal();

  constructor(clock) {
    this.clock = clock;
  }

  accept(node, kind, value) {
    const message = { node, kind, value, atMs: this.clock.nowMs() };
    this.retained.set(`${node}/${kind}`, message);
    this.log.push(message);
    this.published.emit(message);
  }

  value(node, kind) {
    return this.retained.get(`${node}/${kind}`)?.value;
  }

  history(node, kind, sinceMs = 0) {
    return this.log
      .filter((message) => message.node === node && message.kind === kind)
      .filter(({ atMs }) => atMs >= sinceMs)
      .map(({ value }) => value);
  }
}

class FakePublisher {
  isConnected = false;
  /** The connection is dead, and neither end has noticed. */
  isStalled = false;
  changed = new Signal();
  claimed = new Signal();
  marked = new Signal();
  handlers = new Map();
  followed = new Set();

  constructor(node, broker) {
    Object.assign(this, { node, broker });
    broker.published.on((message) => this.deliver(message));
  }

  connect() {
    this.isConnected = true;
    for (const message of this.broker.retained.values())
      if (message.node !== this.node.id || message.kind === 'relay') this.deliver(message);
    this.availability(this.node.id, true);
    this.changed.emit();
  }

  disconnect(willAfterMs = 0) {
    this.isConnected = false;
    this.changed.emit();
    this.broker.clock.after(willAfterMs, () => {
      if (!this.isConnected) this.broker.accept(this.node.id, 'availability', 'offline');
    });
  }

  availability = (node, isOnline) =>
    this.send(node, 'availability', isOnline ? 'online' : 'offline');
  state = (report) => this.send(report.id, 'state', report);
  event = (report, done) => this.send(report.node, 'event', report, done);
  claim = (node, claim) => this.send(node, 'relay', claim);
  forget = () => undefined;

  follow(node) {
    if (this.followed.has(node)) return;
    this.followed.add(node);
    this.node.clock.after(LATENCY_MS, () => {
      const message = this.broker.retained.get(`${node}/availability`);
      if (message && node !== this.node.id) this.deliver(message);
    });
  }

  serve(node, handler) {
    this.handlers.set(node, handler);
    return () => this.handlers.delete(node);
  }

  send(node, kind, value, done) {
    if (!this.isConnected || this.isStalled) return;
    this.node.clock.after(LATENCY_MS, () => {
      this.broker.accept(node, kind, value);
      done?.();
    });
  }

  deliver({ node, kind, value }) {
    if (!this.isConnected || this.isStalled) return;
    if (kind === 'relay') this.node.clock.after(LATENCY_MS, () => this.claimed.emit(node, value));
    if (kind === 'availability' && this.followed.has(node))
      this.node.clock.after(LATENCY_MS, () => this.marked.emit(node, value === 'online'));
  }
}

function sourceFor(node) {
  const [source, events] = [reportingOf(node), []];
  source.onEvent((event) => events.push(event));
  return { ...source, events, status: () => ({ ...source.status(), name: `truck-${node.id}` }) };
}

/** Has every node of a simulation report, also after a restart. Those in `uplinks` reach the broker. */
export function relayedFleet(sim, uplinks, options = () => ({})) {
  const broker = new FakeBroker(sim.clock);
  const members = new Map();
  const equip = (node) => {
    const own = uplinks.includes(node.id) ? new FakePublisher(node, broker) : undefined;
    const source = sourceFor(node);
    const settings = { own, ...options(node, source) };
    const reporter = new MeshReporter(node, source, settings);
    members.set(node.id, { own, source, reporter, uplink: own && new Uplink(node, own, settings) });
    own?.connect();
  };
  for (const id of sim.ids) equip(sim.node(id));
  sim.started.on(equip);
  sim.crashing.on(({ id }) => members.get(id).own?.disconnect(22_000));
  return {
    broker,
    member: (id) => members.get(id),
    availability: (id) => broker.value(id, 'availability'),
    via: (id) => broker.value(id, 'state')?.via,
    online: () => sim.ids.filter((id) => broker.value(id, 'availability') === 'online'),
    /** Returns how long it took, or Infinity if it did not come true in time. */
    runUntil(isDone, limitMs, stepMs = 100) {
      for (let tookMs = 0; tookMs <= limitMs; tookMs += stepMs) {
        if (isDone()) return tookMs;
        sim.run(stepMs);
      }
      return Infinity;
    },
  };
}
