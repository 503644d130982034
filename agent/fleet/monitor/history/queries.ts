import type { Database, JSValue } from 'node-sqlite3-wasm';

/** The rows that a query gives, whose shape the caller states. */
export function rowsOf<Row>(database: Database, sql: string, ...values: JSValue[]): Row[] {
  return database.all(sql, values) as Row[];
}

/** The one number that a query gives, if it gives any. */
export function numberOf(
  database: Database,
  sql: string,
  ...values: JSValue[]
): number | undefined {
  const [value] = Object.values(database.get(sql, values) ?? {});
  return typeof value === 'number' ? value : undefined;
}

export function insertAll(database: Database, table: string, rows: readonly JSValue[][]): void {
  if (!rows[0]) return;
  const statement = database.prepare(`INSERT INTO ${table} VALUES (${rows[0].map(() => '?')})`);
  try {
    for (const row of rows) statement.run(row);
  } finally {
    statement.finalize();
  }
}

export function inTransaction(database: Database, job: () => void): void {
  database.exec('BEGIN');
  try {
    job();
    database.exec('COMMIT');
  } finally {
    // After some errors SQLite has rolled back by itself.
    if (database.inTransaction) database.exec('ROLLBACK');
  }
}
