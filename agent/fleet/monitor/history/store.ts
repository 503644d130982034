import type { Database } from 'node-sqlite3-wasm';
import type { Span } from '../view.js';
import { EventTable } from './event-table.js';
import type { EventRow } from './event-table.js';
import { inTransaction, numberOf, rowsOf } from './queries.js';
import { thin } from './retention.js';
import type { Limits } from './retention.js';
import { SampleTable } from './sample-table.js';
import type { NewSample } from './sample-table.js';
import { timeOf } from './schema.js';

/** The page is told of the newest so many spans one by one, and of the rest as one. */
const MAX_SPANS_SHOWN = 50;

/** One open history, on a disk or in memory. */
export class Store {
  readonly samples: SampleTable;
  readonly events: EventTable;
  /** The times of which there is a record, oldest first. */
  spans: readonly Span[] = [];

  constructor(
    private readonly database: Database,
    private readonly limits: Limits,
  ) {
    this.samples = new SampleTable(database);
    this.events = new EventTable(database);
    this.readSpans();
  }

  /** Stores all of it or none. `span` is the present stretch of recording. */
  write(span: Span, samples: readonly NewSample[], events: readonly EventRow[]): void {
    inTransaction(this.database, () => {
      this.samples.add(samples);
      this.events.add(events);
      this.database.run('INSERT OR REPLACE INTO spans VALUES (?, ?)', [...span]);
      thin(this.database, this.limits, span[1]);
    });
    this.readSpans();
  }

  /** The last recorded time that is not after this one. */
  lastRecordedMs(atMs: number): number | undefined {
    const sql =
      'SELECT min(to_ms, ?1) FROM spans WHERE from_ms <= ?1 ORDER BY from_ms DESC LIMIT 1';
    return numberOf(this.database, sql, atMs);
  }

  private readSpans(): void {
    const oldest = numberOf(this.database, 'SELECT min(id) FROM samples');
    const firstMs = oldest === undefined ? Infinity : timeOf(oldest);
    const newest = rowsOf<{ from_ms: number; to_ms: number }>(
      this.database,
      `SELECT * FROM spans WHERE to_ms >= ? ORDER BY from_ms DESC LIMIT ${MAX_SPANS_SHOWN}`,
      firstMs,
    );
    this.spans = newest.reverse().map((row, at) => [at === 0 ? firstMs : row.from_ms, row.to_ms]);
  }
}
