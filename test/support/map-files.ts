// Small map files, written from the formats' specifications.
import { writeFileSync } from 'node:fs';
import { deflateSync, gzipSync } from 'node:zlib';
import CRC32 from 'crc-32';
import sqlite from 'node-sqlite3-wasm';
import { zxyToTileId } from 'pmtiles';

const varint = (value) =>
  value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
const word = (value) => Buffer.from(Int32Array.of(value).buffer).reverse();

/** A tile of one colour, with darker edges at the top and left. */
export function pngTile(rgb) {
  const chunk = (type, data) => {
    const body = Buffer.concat([Buffer.from(type), data]);
    return Buffer.concat([word(data.length), body, word(CRC32.buf(body))]);
  };
  const rows = Array.from({ length: 256 }, (_, y) => [0, 1, ...Array(255).fill(+(y === 0))]);
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', Buffer.concat([word(256), word(256), Buffer.of(8, 3, 0, 0, 0)])),
    chunk('PLTE', Buffer.of(...rgb, ...rgb.map((level) => level / 2))),
    chunk('IDAT', deflateSync(Buffer.from(rows.flat()))),
    chunk('IEND', Buffer.of()),
  ]);
}

/** A compressed vector tile, whose western half is one polygon in this layer. */
export function vectorTile(layer) {
  const field = (number, bytes) => [8 * number + 2, ...varint(bytes.length), ...bytes];
  const ring = [9, 0, 0, 26, 4096, 0, 0, 8192, 4095, 0, 15].flatMap(varint);
  const feature = [24, 3, ...field(4, ring)];
  const content = [
    120,
    2,
    ...field(1, Buffer.from(layer)),
    ...field(2, feature),
    40,
    ...varint(4096),
  ];
  return gzipSync(Buffer.from(field(3, content)));
}

/** The tiles within `reach` of a place, at each of these levels, as [zoom, x, y]. */
export function tilesAround({ latitudeDeg, longitudeDeg }, zooms, reach = 4) {
  const north = Math.asinh(Math.tan((latitudeDeg * Math.PI) / 180)) / Math.PI;
  const steps = Array.from({ length: 2 * reach + 1 }, (_, at) => at - reach);
  return zooms.flatMap((zoom) => {
    const [x, y] = [longitudeDeg / 180 + 1, 1 - north].map((half) =>
      Math.floor(half * 2 ** (zoom - 1)),
    );
    return steps.flatMap((east) => steps.map((south) => [zoom, x + east, y + south]));
  });
}

export function writeMbtiles(path, places, tile, metadata) {
  const database = new sqlite.Database(path);
  database.exec(`BEGIN; CREATE TABLE metadata (name text, value text);
    CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob)`);
  for (const pair of Object.entries(metadata))
    database.run('INSERT INTO metadata VALUES (?, ?)', pair);
  for (const [zoom, x, y] of places)
    database.run('INSERT INTO tiles VALUES (?, ?, ?, ?)', [zoom, x, 2 ** zoom - 1 - y, tile]);
  database.exec('COMMIT');
  database.close();
  return path;
}

export function writePmtiles(path, places, tile, metadata) {
  const ids = places.map((place) => zxyToTileId(...place)).sort((a, b) => a - b);
  const columns = [(id, at) => id - (ids[at - 1] ?? 0), () => 1, () => tile.length, () => 1];
  const directory = [ids.length, ...columns.flatMap((column) => ids.map(column))].flatMap(varint);
  const parts = [
    gzipSync(Buffer.from(directory)),
    gzipSync(JSON.stringify(metadata)),
    Buffer.of(),
    tile,
  ];
  const header = Buffer.alloc(127, 0);
  header.write('PMTiles\x03');
  let offset = header.length;
  for (const [at, { length }] of parts.entries()) {
    header.writeBigUInt64LE(BigInt(offset), 8 + 16 * at);
    header.writeBigUInt64LE(BigInt(length), 16 + 16 * at);
    offset += length;
  }
  const zooms = places.map(([zoom]) => zoom);
  const [compression, type] = metadata.vector_layers ? [2, 1] : [1, 2];
  header.set([1, 2, compression, type, Math.min(...zooms), Math.max(...zooms)], 96);
  writeFileSync(path, Buffer.concat([header, ...parts]));
  return path;
}
