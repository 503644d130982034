import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import sqlite from 'node-sqlite3-wasm';
import type { Database } from 'node-sqlite3-wasm';
import { InputError } from '../daemon/support/errors.js';
import { numberOf, rowsOf } from '../fleet/monitor/history/queries.js';
import type { TileFile } from './map-file.js';

const TILE =
  'SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?';

export function openMbtiles(path: string): TileFile {
  // SQLite makes a lock beside the file even to read it, and a map's folder may be read-only.
  const scratch = mkdtempSync(join(tmpdir(), 'forehop-map-'));
  let database: Database | undefined;
  const close = (): void => {
    database?.close();
    rmSync(scratch, { recursive: true, force: true });
  };
  try {
    symlinkSync(resolve(path), join(scratch, 'map'));
    database = new sqlite.Database(join(scratch, 'map'), { readOnly: true });
    // Without this, a file that was last written with a write-ahead log would not open.
    database.exec('PRAGMA locking_mode = EXCLUSIVE');
    return { ...describe(path, database), close };
  } catch (error) {
    close();
    throw error;
  }
}

function describe(path: string, database: Database): Omit<TileFile, 'close'> {
  const tables = "SELECT count(*) FROM sqlite_master WHERE lower(name) IN ('tiles', 'metadata')";
  if (numberOf(database, tables) !== 2)
    throw new InputError(`${path} is an SQLite database, but not an MBTiles map; give --map a map`);
  const pairs = rowsOf<{ name: string; value: string }>(
    database,
    'SELECT name, value FROM metadata',
  );
  const metadata = Object.fromEntries(pairs.map(({ name, value }) => [name, value]));
  const [minZoom, maxZoom] = ['min', 'max'].map((end) =>
    numberOf(database, `SELECT ${end}(zoom_level) FROM tiles`),
  );
  if (minZoom === undefined || maxZoom === undefined)
    throw new InputError(
      `${path} holds no tiles; export the map again, with an area that has some`,
    );
  return {
    // Version 1.0 of the format has no such key. Browsers tell the kinds of image apart themselves.
    format: String(metadata.format ?? 'png')
      .toLowerCase()
      .replace('image/', ''),
    minZoom,
    maxZoom,
    metadata: { ...JSON.parse(metadata.json || '{}'), ...metadata },
    // MBTiles counts its rows from the south.
    read: async (zoom, x, y) =>
      rowsOf<{ tile_data: Uint8Array }>(database, TILE, zoom, x, 2 ** zoom - 1 - y)[0]?.tile_data,
  };
}
