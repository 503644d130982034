import type { Database, JSValue } from 'node-sqlite3-wasm';
import { isRoutine } from '../log.js';
import type { EventFilter, StoredEvent } from '../view.js';
import { insertAll, numberOf, rowsOf } from './queries.js';
import { EVENT_TIERS } from './retention.js';
import { timeOf } from './schema.js';

/** A search looks at this many events, and then lets the monitor do other work. */
const ROWS_A_SCAN = 20_000;

const FILTERS: Record<EventFilter, { readonly tier: string; readonly sql: string }> = {
  all: { tier: 'true', sql: 'true' },
  notable: { tier: `tier IN (${EVENT_TIERS.paths}, ${EVENT_TIERS.rare})`, sql: 'true' },
  warnings: { tier: `tier = ${EVENT_TIERS.rare}`, sql: "(level = 'warn' OR type = 'cleared')" },
  reroutes: { tier: `tier = ${EVENT_TIERS.paths}`, sql: "type = 'rerouted'" },
};
const SEARCHED = `(coalesce('node ' || node, '') || ' ' || coalesce(name, '') || ' ' || type || ' ' || text)`;

export interface EventRow extends Pick<StoredEvent, 'type' | 'level' | 'text'> {
  readonly id: number;
  readonly node: number | null;
  readonly name: string | null;
  /** The event's own fields, as JSON. */
  readonly fields: string | null;
}

export interface EventQuery {
  readonly filter: EventFilter;
  readonly node?: number;
  readonly type?: string;
  /** Each must be in the node's name or the event's type or text, in either letter case. */
  readonly words: readonly string[];
  /** Both are ids, and neither is included. */
  readonly after: number;
  readonly before: number;
}

/** The events of one database. */
export class EventTable {
  constructor(private readonly database: Database) {}

  add(events: readonly EventRow[]): void {
    const rows = events.map((event) => {
      const { id, node, name, type, level, text, fields } = event;
      return [id, tierOf(event), node, name, type, level, text, fields];
    });
    insertAll(this.database, 'events', rows);
  }

  /** Oldest first. */
  all(): EventRow[] {
    return rowsOf(this.database, 'SELECT * FROM events ORDER BY id');
  }

  /** Keeps the newest of each tier, and says how many went. */
  trim(keptOfEach: number): number {
    const sql = `DELETE FROM events WHERE id IN
      (SELECT id FROM events WHERE tier = ? ORDER BY id DESC LIMIT -1 OFFSET ?)`;
    return Object.values(EVENT_TIERS)
      .map((tier) => this.database.run(sql, [tier, keptOfEach]).changes)
      .reduce((a, b) => a + b);
  }

  /**
   * The newest matches among a bounded number of events. `reached` is the `before` with which
   * to go on, unless there is nothing older.
   */
  scan(query: EventQuery, limit: number): { events: StoredEvent[]; reached?: number } {
    const { filter, node, type, words, after, before } = query;
    const { tier, sql } = FILTERS[filter];
    // One index bounds the scan. The plus keeps SQLite from choosing the other.
    const indexed = node === undefined ? tier : `node = ${node}`;
    const range = `FROM events WHERE ${indexed} AND id > ? AND id < ?`;
    const edge = numberOf(
      this.database,
      `SELECT id ${range} ORDER BY id DESC LIMIT 1 OFFSET ${ROWS_A_SCAN}`,
      after,
      before,
    );
    const tests: [string, ...JSValue[]][] = [
      [`+${tier}`],
      [sql],
      ...(type === undefined ? [] : [['type = ?', type] as [string, string]]),
      ...words.map((word): [string, string] => [`${SEARCHED} GLOB ?`, patternOf(word)]),
    ];
    const rows = rowsOf<EventRow>(
      this.database,
      `SELECT * ${range} AND ${tests.map(([test]) => test).join(' AND ')} ORDER BY id DESC LIMIT ?`,
      ...[edge ?? after, before, ...tests.flatMap(([, ...values]) => values), limit],
    );
    const reached = rows.length === limit ? rows.at(-1)?.id : edge && edge + 1;
    return { events: rows.map(storedEvent), reached };
  }
}

function tierOf(event: EventRow): number {
  if (isRoutine(event)) return EVENT_TIERS.routine;
  return event.type === 'rerouted' || event.type === 'granted'
    ? EVENT_TIERS.paths
    : EVENT_TIERS.rare;
}

/** SQLite's own LIKE knows the letter cases of English only. In brackets, GLOB's signs are plain text. */
function patternOf(word: string): string {
  const letters = [...word].map((letter) => {
    const cases = [...new Set([letter, letter.toLowerCase(), letter.toUpperCase()])];
    const single = cases.filter((one) => [...one].length === 1);
    return single.length > 1 || '*?['.includes(letter) ? `[${single.join('')}]` : letter;
  });
  return `*${letters.join('')}*`;
}

function storedEvent({ id, node, name, type, level, text, fields }: EventRow): StoredEvent {
  return {
    ...(fields && JSON.parse(fields)),
    cursor: id,
    time: new Date(timeOf(id)).toISOString(),
    node: node ?? undefined,
    name: name ?? undefined,
    type,
    level,
    text,
  };
}
