// What PMTiles and MBTiles files have in common.
import { gunzipSync, inflateSync } from 'node:zlib';
import { errorText } from '../../radios/device.js';
import { InputError } from '../daemon/support/errors.js';
import type { Basemap } from '../fleet/monitor/basemap.js';
import { ROUTES } from '../fleet/monitor/view.js';

export const MAX_TILE_BYTES = 32e6;
const MAX_ZOOM = 26;
const MAX_LAYERS = 200;
const VECTOR = 'application/vnd.mapbox-vector-tile';
const CONTENT_TYPES = new Map([
  ['png', 'image/png'],
  ['jpg', 'image/jpeg'],
  ['jpeg', 'image/jpeg'],
  ['webp', 'image/webp'],
  ['avif', 'image/avif'],
  ['pbf', VECTOR],
  ['mvt', VECTOR],
]);

export interface TileFile {
  /** The tiles' own, such as png or pbf. */
  readonly format: string;
  readonly minZoom: number;
  readonly maxZoom: number;
  /** As in TileJSON, but from a file, so any of it may be missing or wrong. */
  readonly metadata: { readonly attribution?: unknown; readonly vector_layers?: unknown };
  read(zoom: number, x: number, y: number): Promise<Uint8Array | undefined>;
  close(): void;
}

/** Throws an InputError. */
export async function fileBasemap(
  path: string,
  open: () => Promise<TileFile> | TileFile,
  attribution?: string,
): Promise<Basemap> {
  const damaged = (error: unknown): never => {
    if (error instanceof InputError) throw error;
    throw new InputError(`${path} is damaged (${errorText(error)}); copy or download it again`);
  };
  const file = await Promise.resolve().then(open).catch(damaged);
  const { format, minZoom, maxZoom, metadata } = file;
  const contentType = CONTENT_TYPES.get(format);
  if (!contentType || !(minZoom >= 0 && minZoom <= maxZoom && maxZoom <= MAX_ZOOM)) {
    file.close();
    if (contentType) damaged(`its zoom levels are ${minZoom} to ${maxZoom}`);
    throw new InputError(
      `${path} has tiles of the format "${format}"; use a map with png, jpg, webp, avif or pbf tiles`,
    );
  }
  const layers = Array.isArray(metadata.vector_layers) ? metadata.vector_layers : [];
  return {
    view: {
      tiles: `${ROUTES.tiles}{z}/{x}/{y}`,
      isVector: contentType === VECTOR,
      minZoom,
      maxZoom,
      layers: layers.slice(0, MAX_LAYERS).map((layer) => String(layer?.id)),
      attribution: attribution ?? String(metadata.attribution ?? ''),
    },
    tile: (zoom, x, y) =>
      file
        .read(zoom, x, y)
        .then((bytes) => bytes && { bytes: unpacked(bytes), contentType })
        .catch(damaged),
    close: () => file.close(),
  };
}

/** Vector tiles are usually compressed, and MBTiles does not say whether they are. */
function unpacked(bytes: Uint8Array): Uint8Array {
  const limit = { maxOutputLength: MAX_TILE_BYTES };
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) return gunzipSync(bytes, limit);
  return bytes[0] === 0x78 ? inflateSync(bytes, limit) : bytes;
}
