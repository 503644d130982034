// Format 1 of the history. A row's id is the time at which it was recorded, in microseconds since
// 1970, so the tables only grow at their ends and a flash disk is written no more than it must be.
import sqlite from 'node-sqlite3-wasm';
import type { Database } from 'node-sqlite3-wasm';

/** "FHOP", which SQLite keeps in the file's header beside the format. */
export const APPLICATION_ID = 0x46484f50;
export const HISTORY_FORMAT = 1;

const TABLES = `
  CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
  CREATE TABLE spans (from_ms INTEGER PRIMARY KEY, to_ms INTEGER NOT NULL);
  CREATE TABLE samples (
    id INTEGER PRIMARY KEY, tier INTEGER NOT NULL, node INTEGER NOT NULL, health TEXT,
    troubles TEXT, sampled_at_ms INTEGER, latitude_deg REAL, longitude_deg REAL, rssi_dbm INTEGER);
  CREATE INDEX samples_by_tier ON samples (tier);
  CREATE TABLE reports (id INTEGER PRIMARY KEY, deflated BLOB NOT NULL);
  CREATE TRIGGER report_goes_with_sample AFTER DELETE ON samples
    BEGIN DELETE FROM reports WHERE id = old.id; END;
  CREATE TABLE events (
    id INTEGER PRIMARY KEY, tier INTEGER NOT NULL, node INTEGER, name TEXT, type TEXT NOT NULL,
    level TEXT NOT NULL, text TEXT NOT NULL, fields TEXT);
  CREATE INDEX events_by_tier ON events (tier);
  CREATE INDEX events_by_node ON events (node);`;

/** Makes an empty history, which without a path is kept in memory. */
export function createHistory(network: string, path?: string): Database {
  const database = new sqlite.Database(path ?? ':memory:');
  try {
    database.exec(`
      PRAGMA auto_vacuum = INCREMENTAL;
      PRAGMA application_id = ${APPLICATION_ID};
      PRAGMA user_version = ${HISTORY_FORMAT};
      ${TABLES}`);
    database.run("INSERT INTO meta VALUES ('network', ?)", [network]);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

export function idAt(timeMs: number): number {
  return Math.floor(timeMs) * 1000;
}

export function timeOf(id: number): number {
  return Math.floor(id / 1000);
}
