import type { Clock } from '../../../hal/clock.js';
import { Signal } from '../../protocol/support/signal.js';
import { eventLevel, eventText } from '../event-text.js';
import type { EventReport, StateReport } from '../reports.js';
import { lagOf } from '../standing.js';
import type { Newest } from '../standing.js';
import { judge } from './health.js';
import type { Verdict } from './health.js';
import type { Sample } from './history/sample-table.js';
import { Log } from './log.js';
import { readMessage } from './messages.js';
import type { Message } from './messages.js';
import { NodeRecord } from './node-record.js';
import { shortened } from './summary.js';
import type { BrokerView, Health, LogEntry, NodeDetail, NodeView, Update } from './view.js';

export const MAX_NODES = 10_000;
/** Of all nodes' last reports together. */
const MAX_REPORT_CHARACTERS = 64 * 2 ** 20;

interface Entry {
  readonly record: NodeRecord;
  verdict?: Verdict;
  /** What the log last implied of it. */
  loggedHealth?: Health;
}

export type NewEntry = Omit<LogEntry, 'seq' | 'atMs'>;

/** The picture of one network, made from what its nodes publish. It does no I/O. */
export class Fleet {
  readonly skipped = { malformed: 0, tooBig: 0, unknownFormat: 0, wrongId: 0, tooManyNodes: 0 };
  /** Each new entry of the log, with the node's event if it tells of one. */
  readonly logged = new Signal<[entry: NewEntry, event?: EventReport]>();
  /** Each result of `takeChanges`. */
  readonly updated = new Signal<[update: Update]>();
  received = 0;
  broker: BrokerView;
  private readonly entries = new Map<number, Entry>();
  private readonly changed = new Set<number>();
  private readonly log = new Log();
  /** The monitor has no list of the fleet, so it goes by the node that is furthest on. */
  private newest: Newest = { epoch: 0, order: 0 };
  private loggedAtLastTake = 0;
  private reportCharacters = 0;

  constructor(
    private readonly clock: Clock,
    readonly network: string,
    brokerAddress: string,
  ) {
    this.broker = { address: brokerAddress, state: 'connecting', sinceAtMs: this.nowMs };
  }

  /** Without a problem, the broker is connected. */
  setBroker(problem: string | undefined): void {
    const { broker, nowMs } = this;
    const state = problem === undefined ? 'connected' : 'lost';
    const sinceAtMs = state === broker.state ? broker.sinceAtMs : nowMs;
    this.broker = { ...broker, state, problem, sinceAtMs };
    if (problem) for (const { record } of this.entries.values()) record.loseBroker(nowMs);
    const text = `broker ${broker.address}: ${problem ?? 'connected'}`;
    this.note({ type: 'broker', level: problem ? 'warn' : 'info', text });
  }

  receive(topic: string, payload: Buffer, isRetained: boolean): void {
    this.received++;
    const message = readMessage(topic, payload);
    if (typeof message === 'string') return void this.skipped[message]++;
    const known = this.entries.get(message.node)?.record;
    if (message.kind === 'cleared') return this.remove(known);
    // A retained event is old news, of nobody knows when.
    if (message.kind === 'nothing' || (message.kind === 'event' && isRetained)) return;
    const growth = message.kind === 'state' ? message.json.length - (known?.json.length ?? 0) : 0;
    const isFull = !known && this.entries.size >= MAX_NODES;
    if (isFull || this.reportCharacters + growth > MAX_REPORT_CHARACTERS)
      return void this.skipped.tooManyNodes++;
    this.reportCharacters += growth;
    const record = known ?? new NodeRecord(message.node);
    if (!known) this.entries.set(record.id, { record });
    const { summary } = record;
    this.apply(record, message, isRetained);
    if (record.summary !== summary) this.changed.add(record.id);
  }

  /** Takes a node from the history, before anything has been received. */
  recall({ node, json, health, sampledAtMs }: Sample): void {
    const record = new NodeRecord(node);
    if (json) {
      const state: StateReport = JSON.parse(json);
      record.report(state, json, sampledAtMs && sampledAtMs + (state.sampleAgeMs ?? 0));
      record.warnings.update(record.summary.troubles);
    }
    if (health === 'offline') record.offlineAtMs = sampledAtMs ?? -Infinity;
    this.reportCharacters += json.length;
    // A node may have been stale only because the monitor had lost the broker, which is not logged.
    this.entries.set(node, { record, loggedHealth: health === 'offline' ? health : 'online' });
  }

  /** What has changed since the last call. Health changes with time, so call it often. */
  takeChanges(): Update {
    this.review();
    const ids = [...this.changed];
    const news = this.log.between(this.loggedAtLastTake, Infinity);
    this.changed.clear();
    this.loggedAtLastTake = this.log.count;
    const nodes = ids.flatMap((id) => this.entries.get(id) ?? []).map((entry) => this.view(entry));
    const removed = ids.filter((id) => !this.entries.has(id));
    const update = { ...this.heading, isWhole: false, nodes, removed, log: news };
    this.updated.emit(update);
    return update;
  }

  /** Its log ends where that of the next `takeChanges` starts. */
  whole(): Update {
    const nodes = [...this.entries.values()].map((entry) => this.view(entry));
    const log = this.log.between(0, this.loggedAtLastTake);
    return { ...this.heading, isWhole: true, nodes, removed: [], log };
  }

  detail(id: number): NodeDetail | undefined {
    const entry = this.entries.get(id);
    if (!entry) return undefined;
    const { state, signals } = entry.record;
    return { nowMs: this.nowMs, node: this.view(entry), state, signals: signals.histories };
  }

  /** One at a time, so that the whole fleet's reports are never parsed at once. */
  *reports(): Generator<Omit<NodeDetail, 'signals'>> {
    for (const entry of this.entries.values())
      yield { nowMs: this.nowMs, node: this.view(entry), state: entry.record.state };
  }

  get size(): number {
    return this.entries.size;
  }

  /** A node's last report as JSON, or '' if it has none. */
  reportOf(id: number): string {
    return this.entries.get(id)?.record.json ?? '';
  }

  nameOf(id = 0): string | undefined {
    return this.entries.get(id)?.record.summary.name;
  }

  note(entry: NewEntry, event?: EventReport): void {
    this.log.add({ atMs: this.nowMs, ...entry });
    this.logged.emit(entry, event);
  }

  private get nowMs(): number {
    return Math.round(this.clock.nowMs());
  }

  private get heading(): Pick<Update, 'nowMs' | 'network' | 'broker' | 'skipped'> {
    const { nowMs, network, broker, skipped } = this;
    return { nowMs, network, broker, skipped: { ...skipped } };
  }

  private apply(record: NodeRecord, message: Message, isRetained: boolean): void {
    const { nowMs } = this;
    if (message.kind === 'state') this.report(record, message.state, message.json, isRetained);
    if (message.kind === 'availability')
      record.setAvailability(message.isOnline, nowMs, isRetained);
    if (message.kind === 'event') this.hear(record, message.event);
  }

  private report(record: NodeRecord, state: StateReport, json: string, isRetained: boolean): void {
    const [{ nowMs }, node] = [this, record.id];
    if (record.report(state, json, isRetained ? undefined : nowMs)) {
      const text = shortened(`restarted, and runs version ${state.version}`);
      this.note({ node, type: 'restart', level: 'warn', text });
    }
    // A retained report may be old, and two nodes with one id would take turns to warn and clear.
    if (isRetained || record.clones.suspects(nowMs)) return;
    const { came, went } = record.warnings.update(record.summary.troubles);
    for (const text of went)
      this.note({ node, type: 'cleared', level: 'info', text: `cleared: ${text}` });
    for (const text of came)
      this.note({ node, type: 'warning', level: 'warn', text: `warning: ${text}` });
  }

  private hear(record: NodeRecord, event: EventReport): void {
    if (!record.isNew(event)) return;
    this.note(
      {
        node: record.id,
        type: event.type,
        level: eventLevel(event),
        text: shortened(eventText(event)),
        reroute: event.type === 'rerouted' ? record.reroute(event) : undefined,
      },
      event,
    );
  }

  private remove(record: NodeRecord | undefined): void {
    if (!record) return;
    this.entries.delete(record.id);
    this.reportCharacters -= record.json.length;
    this.changed.add(record.id);
  }

  private verdictOn(record: NodeRecord): Verdict {
    const uplink = this.entries.get(record.summary.via ?? 0)?.record;
    const connectedAtMs = this.broker.state === 'connected' ? this.broker.sinceAtMs : undefined;
    return judge(record, { nowMs: this.nowMs, connectedAtMs, uplink });
  }

  private findNewest(): void {
    const newest = { epoch: 0, order: 0 };
    for (const { record } of this.entries.values()) {
      newest.epoch = Math.max(newest.epoch, record.summary.fleet?.epoch ?? 0);
      newest.order = Math.max(newest.order, record.summary.fleet?.order ?? 0);
    }
    if (newest.epoch === this.newest.epoch && newest.order === this.newest.order) return;
    this.newest = newest;
    for (const id of this.entries.keys()) this.changed.add(id);
  }

  private review(): void {
    this.findNewest();
    for (const [id, entry] of this.entries) {
      const verdict = this.verdictOn(entry.record);
      const { health, reason, isBlind } = verdict;
      if (health !== entry.verdict?.health || reason !== entry.verdict.reason) this.changed.add(id);
      entry.verdict = verdict;
      if (isBlind) continue;
      // How a node is first found is no news, or a monitor would start with a full log.
      if (entry.loggedHealth && entry.loggedHealth !== health) {
        const text = reason ? `${health}: ${reason}` : health;
        this.note({ node: id, type: health, level: reason ? 'warn' : 'info', text });
      }
      entry.loggedHealth = health;
    }
  }

  private view({ record }: Entry): NodeView {
    const { id, summary, sampledAtMs } = record;
    const { health, reason } = this.verdictOn(record);
    const lag = summary.fleet && lagOf(summary.fleet, this.newest);
    const troubles = [reason ?? [], lag ? `it is behind: it ${lag}` : [], summary.troubles].flat();
    return { id, health, sampledAtMs, ...summary, troubles };
  }
}
