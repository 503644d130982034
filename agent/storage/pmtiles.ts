import { closeSync, openSync, readSync } from 'node:fs';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { Compression, PMTiles, ResolvedValueCache, tileTypeExt } from 'pmtiles';
import type { Source } from 'pmtiles';
import { InputError } from '../daemon/support/errors.js';
import type { FileHeader } from './file-header.js';
import { MAX_TILE_BYTES } from './map-file.js';
import type { TileFile } from './map-file.js';

const VERSION = 3;
const CACHED_DIRECTORIES = 32;

export async function openPmtiles(
  path: string,
  { bytes, sizeBytes }: FileHeader,
): Promise<TileFile> {
  if (bytes[7] !== VERSION)
    throw new InputError(
      `${path} has version ${bytes[7]} of PMTiles, and the monitor reads version ${VERSION}; convert it with "pmtiles convert"`,
    );
  const fd = openSync(path, 'r');
  try {
    const cache = new ResolvedValueCache(CACHED_DIRECTORIES, true, decompress);
    const archive = new PMTiles(sourceOf(path, fd), cache, decompress);
    const {
      tileType,
      minZoom,
      maxZoom,
      tileDataOffset,
      tileDataLength = 0,
    } = await archive.getHeader();
    if (tileDataOffset + tileDataLength > sizeBytes) throw new Error('it is cut short');
    return {
      format: tileTypeExt(tileType).slice(1),
      minZoom,
      maxZoom,
      metadata: Object(await archive.getMetadata()),
      async read(zoom, x, y) {
        const tile = await archive.getZxy(zoom, x, y);
        return tile && new Uint8Array(tile.data);
      },
      close: () => closeSync(fd),
    };
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

function sourceOf(path: string, fd: number): Source {
  return {
    getKey: () => path,
    async getBytes(offset, length) {
      if (length > MAX_TILE_BYTES) throw new Error(`it has a part of ${length} bytes`);
      const bytes = new Uint8Array(length);
      return { data: bytes.buffer.slice(0, readSync(fd, bytes, 0, length, offset)) };
    },
  };
}

async function decompress(packed: ArrayBuffer, compression: Compression): Promise<ArrayBuffer> {
  if (compression === Compression.None || compression === Compression.Unknown) return packed;
  if (compression === Compression.Zstd) throw new Error('it is compressed with zstd, not gzip');
  const unpack = compression === Compression.Gzip ? gunzipSync : brotliDecompressSync;
  return new Uint8Array(unpack(packed, { maxOutputLength: MAX_TILE_BYTES })).buffer;
}
