import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from 'node-sqlite3-wasm';
import type { Clock } from '../../../../hal/clock.js';
import type { EventReport } from '../../reports.js';
import type { Fleet, NewEntry } from '../fleet.js';
import type { HistoryView, Moment, NodeDetail, StoredEvent, Trail } from '../view.js';
import { EventTable } from './event-table.js';
import type { EventQuery, EventRow } from './event-table.js';
import { detailAt, momentAt } from './replay.js';
import { DAY_MS, MINUTE_MS } from './retention.js';
import type { Limits } from './retention.js';
import { Sampler } from './sampler.js';
import { createHistory } from './schema.js';
import { Store } from './store.js';
import { Timebase } from './timebase.js';

/** A crash loses what came since the last write. */
const WRITE_EVERY_MS = 2000;
const RETRY_EVERY_MS = 5000;
/** While nothing can be written, so many events of each tier wait in memory. */
const MAX_WAITING_EVENTS = 10_000;
const MAX_FIELDS_LENGTH = 4096;
const IN_MEMORY: Limits = { keepMs: DAY_MS, maxBytes: 16e6 };

/** Where a history is kept. */
export interface HistoryStorage extends Limits {
  /** Gives the same database each time, once it has succeeded. */
  open(): Database;
  /** Says what is wrong and what cures it. A final failure is one that a further write would make worse. */
  explain(error: unknown): { readonly problem: string; readonly isFinal: boolean };
  close(): void;
}

export interface HistoryOptions {
  readonly clock: Clock;
  /** Milliseconds since 1970. */
  readonly wallClock: () => number;
  /** Without one, a short history is kept in memory. */
  readonly storage?: HistoryStorage;
  warn(text: string): void;
}

/** Records a fleet, and answers questions about its past. A failure to write never stops the monitor. */
export class History {
  private readonly timebase: Timebase;
  private readonly sampler: Sampler;
  private readonly storage: HistoryStorage;
  private readonly waitingDatabase: Database;
  /** The events that are not yet stored, in a table so that they are found by the same queries. */
  private readonly waiting: EventTable;
  private readonly logged: EventRow[] = [];
  private store?: Store;
  /** When the present stretch of recording began. */
  private sinceMs?: number;
  private problem?: string;
  private dueAtMs = -Infinity;
  /** Events that found no room while the recording was stopped. */
  lostEvents = 0;

  constructor(
    private readonly fleet: Fleet,
    private readonly options: HistoryOptions,
  ) {
    this.timebase = new Timebase(options.clock, options.wallClock);
    this.sampler = new Sampler(fleet, this.timebase);
    this.storage = options.storage ?? inMemory(fleet.network);
    this.waitingDatabase = createHistory(fleet.network);
    this.waiting = new EventTable(this.waitingDatabase);
    fleet.logged.on((entry, event) => this.logged.push(this.rowOf(entry, event)));
    fleet.updated.on((update) => {
      if (!this.problem) this.sampler.add(update);
      if (options.clock.nowMs() >= this.dueAtMs) this.write();
      else if (this.problem) this.holdEvents();
    });
    this.attempt(() => this.recall(this.openStore()));
    this.sinceMs = this.problem ? undefined : this.timebase.nowMs();
  }

  get view(): HistoryView {
    const { problem, timebase, store, options } = this;
    const spans = store?.spans ?? [];
    return { wallMs: timebase.nowMs(), isOnDisk: !!options.storage, spans, problem };
  }

  /** A time that is yet to come means the present. */
  moment(atMs: number): Moment {
    const pastMs = this.reach(atMs);
    const nothing = { atMs: pastMs, isRecorded: false, nodes: [], log: [] };
    return this.store ? momentAt(this.store, pastMs) : nothing;
  }

  detail(node: number, atMs: number): NodeDetail | undefined {
    const pastMs = this.reach(atMs);
    return this.store && detailAt(this.store, node, pastMs);
  }

  trails(spanMs: number, toMs = this.timebase.nowMs()): Trail[] {
    const fromMs = Math.max(toMs - spanMs, this.store?.spans[0]?.[0] ?? toMs);
    return this.store?.samples.trails(fromMs, Math.max(fromMs, toMs), this.fleet.size) ?? [];
  }

  /** The matches, newest first and in batches, between which the monitor does its other work. */
  async *events(query: EventQuery, limit: number): AsyncGenerator<StoredEvent[]> {
    this.holdEvents();
    let [before, left] = [query.before, limit];
    for (const table of [this.waiting, this.store?.events]) {
      while (table && left > 0) {
        const { events, reached } = table.scan({ ...query, before }, Math.min(left, 2000));
        // An event that has been given may be stored meanwhile, and must not be given again.
        before = reached ?? events.at(-1)?.cursor ?? before;
        left -= events.length;
        yield events;
        if (reached === undefined) break;
        await nextTurn();
      }
    }
  }

  close(): void {
    if (!this.problem) this.write();
    this.waitingDatabase.close();
    this.storage.close();
  }

  private openStore(): Store {
    if (this.store) return this.store;
    const store = (this.store = new Store(this.storage.open(), this.storage));
    this.timebase.pass(store.lastRecordedMs(Infinity) ?? -Infinity);
    if (this.timebase.leadMs > MINUTE_MS)
      this.options.warn(
        `the history ends at ${new Date(this.timebase.nowMs()).toISOString()}, which is ahead of this machine's clock, so the recording runs on from there; set the clock and restart the monitor, or if it was wrong earlier, choose another --data-dir`,
      );
    return store;
  }

  /** The fleet starts as it was last recorded, so that a node that has gone since is missed. */
  private recall(store: Store): void {
    const { fleet, timebase, storage } = this;
    const endMs = store.lastRecordedMs(Infinity);
    for (const sample of endMs === undefined ? [] : store.samples.fleetAt(endMs)) {
      const { sampledAtMs: wallMs } = sample;
      if (timebase.nowMs() - (wallMs ?? endMs ?? 0) > storage.keepMs) continue;
      fleet.recall({ ...sample, sampledAtMs: wallMs && timebase.toMonotonic(wallMs) });
    }
  }

  /** Stores what a question about this time needs. */
  private reach(atMs: number): number {
    const pastMs = Math.min(atMs, this.timebase.nowMs());
    if (!this.problem && pastMs > (this.store?.lastRecordedMs(Infinity) ?? 0)) this.write();
    return pastMs;
  }

  private write(): void {
    const { sampler, timebase, problem } = this;
    this.dueAtMs = this.options.clock.nowMs() + WRITE_EVERY_MS;
    this.holdEvents();
    this.attempt(() => {
      const store = this.openStore();
      this.sinceMs ??= timebase.nowMs();
      if (problem) sampler.add(this.fleet.whole());
      store.write([this.sinceMs, timebase.endMs], sampler.take(), this.waiting.all());
      this.waiting.trim(0);
      this.problem = undefined;
      if (problem) this.fleet.note({ type: 'history', level: 'info', text: 'recording again' });
    });
  }

  private attempt(job: () => void): void {
    try {
      job();
    } catch (error) {
      const { problem, isFinal } = this.storage.explain(error);
      this.sampler.restart();
      this.sinceMs = undefined;
      this.dueAtMs = isFinal ? Infinity : this.options.clock.nowMs() + RETRY_EVERY_MS;
      if (problem === this.problem) return;
      this.problem = problem;
      const text = `the recording has stopped: ${problem}`;
      this.options.warn(text);
      this.fleet.note({ type: 'history', level: 'warn', text });
    }
  }

  private holdEvents(): void {
    if (this.logged.length === 0) return;
    this.waiting.add(this.logged.splice(0));
    if (this.problem) this.lostEvents += this.waiting.trim(MAX_WAITING_EVENTS);
  }

  private rowOf({ node, type, level, text, reroute }: NewEntry, event?: EventReport): EventRow {
    const fields =
      event &&
      JSON.stringify({
        ...event,
        ...{ type: undefined, node: undefined, time: undefined },
        nodeTime: event.time,
        formerPath: reroute?.formerPath,
      });
    return {
      ...{ id: this.timebase.nextId(), node: node ?? null, type, level, text },
      name: this.fleet.nameOf(node) ?? null,
      fields: fields && fields.length <= MAX_FIELDS_LENGTH ? fields : null,
    };
  }
}

function inMemory(network: string): HistoryStorage {
  const database = createHistory(network);
  return {
    ...IN_MEMORY,
    open: () => database,
    explain: (error) => ({ problem: String(error), isFinal: false }),
    close: () => database.close(),
  };
}
