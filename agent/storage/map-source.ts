// Opens what `--map` names.
import { InputError } from '../daemon/support/errors.js';
import type { Basemap } from '../fleet/monitor/basemap.js';
import { readHeader, sqliteMarks } from './file-header.js';
import { fileBasemap } from './map-file.js';
import { openMbtiles } from './mbtiles.js';
import { openPmtiles } from './pmtiles.js';

const EXAMPLE = 'https://tiles.example.org/{z}/{x}/{y}.png';
/** The deepest levels that tile servers usually have. The page enlarges those tiles to go further. */
const [RASTER_ZOOM, VECTOR_ZOOM] = [19, 14];

/** Throws an InputError. A file is known by its content, and is only ever read. */
export async function openBasemap(source: string, attribution?: string): Promise<Basemap> {
  if (/^[a-z]+:\/\//i.test(source)) return tileServer(source, attribution);
  const header = readHeader(source);
  if (sqliteMarks(header)) return fileBasemap(source, () => openMbtiles(source), attribution);
  if (header.bytes.toString('latin1', 0, 7) === 'PMTiles')
    return fileBasemap(source, () => openPmtiles(source, header), attribution);
  throw new InputError(
    `${source} is not a PMTiles or MBTiles file; give --map one of those, or a tile URL such as ${EXAMPLE}`,
  );
}

function tileServer(tiles: string, attribution?: string): Basemap {
  const [, scheme, host = ''] = /^(https?):\/\/((?:\{s\}\.)?[\w.-]+(?::\d+)?)\//i.exec(tiles) ?? [];
  const fields = [...tiles.matchAll(/\{-?([^}]*)\}/g)].map(([, name = '']) => name);
  const isVector = /\.(pbf|mvt)(\?|$)/i.test(tiles);
  const known = isVector ? ['z', 'x', 'y'] : ['z', 'x', 'y', 's', 'r'];
  const hasFields = ['z', 'x', 'y'].every((name) => fields.includes(name));
  if (!scheme || !hasFields || !fields.every((name) => known.includes(name)))
    throw new InputError(
      `--map: a tile URL must look like ${EXAMPLE}; to use a PMTiles or MBTiles file, download it and give its path`,
    );
  return {
    view: {
      tiles,
      isVector,
      minZoom: 0,
      maxZoom: isVector ? VECTOR_ZOOM : RASTER_ZOOM,
      layers: [],
      attribution: attribution ?? `Map: ${host.replace('{s}.', '')}`,
    },
    server: `${scheme}://${host.replace('{s}', '*')}`,
    close: () => undefined,
  };
}
