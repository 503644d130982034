import { readdirSync, readFileSync, truncateSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { openBasemap } from '../../../agent/storage/map-source.js';
import { pngTile, vectorTile, writeMbtiles, writePmtiles } from '../../support/map-files.js';
import { Workspace } from '../../support/processes.js';

const PLACES = [
  [3, 1, 2],
  [5, 7, 9],
];
const [PNG, VECTOR] = [pngTile([0, 100, 0]), vectorTile('water')];
const LAYERS = { vector_layers: [{ id: 'water' }] };
let workspace;

beforeEach(() => void (workspace = new Workspace()));
afterEach(() => workspace.close());

describe.each([
  ['PMTiles', writePmtiles, LAYERS],
  ['MBTiles', writeMbtiles, { format: 'pbf', json: JSON.stringify(LAYERS) }],
])('a %s file', (_, write, vectorMetadata) => {
  test('gives its tiles and its attribution, whatever its name, and nothing is written beside it', async () => {
    const map = await openBasemap(
      write(workspace.path('a map?'), PLACES, PNG, { attribution: '© Us' }),
    );
    expect(map.view).toMatchObject({
      isVector: false,
      minZoom: 3,
      maxZoom: 5,
      attribution: '© Us',
    });
    const { bytes, contentType } = await map.tile(5, 7, 9);
    expect([Buffer.from(bytes), contentType]).toEqual([PNG, 'image/png']);
    expect(await map.tile(5, 7, 22)).toBeUndefined();
    expect(readdirSync(workspace.folder)).toEqual(['a map?']);
    map.close();
  });

  test('gives vector tiles uncompressed', async () => {
    const map = await openBasemap(
      write(workspace.path('map'), PLACES, VECTOR, vectorMetadata),
      'Mine',
    );
    expect(map.view).toMatchObject({ isVector: true, layers: ['water'], attribution: 'Mine' });
    expect(Buffer.from((await map.tile(3, 1, 2)).bytes)).toEqual(gunzipSync(VECTOR));
    map.close();
  });

  test.each([0.1, 0.6])(
    'that is cut to %d of its size is refused, and left as it is',
    async (share) => {
      const path = write(workspace.path('map'), PLACES, PNG, {});
      truncateSync(path, Math.floor(share * statSync(path).size));
      const before = readFileSync(path);
      await expect(openBasemap(path)).rejects.toThrow(/map is damaged .*download it again/);
      expect(readFileSync(path)).toEqual(before);
    },
  );
});

test.each([
  [() => workspace.path('none'), 'there is no such file'],
  [() => workspace.folder, 'this is a folder'],
  [
    () => workspace.write('map.pmtiles', '<html>Not found</html>'),
    'is not a PMTiles or MBTiles file',
  ],
  [() => workspace.write('old', 'PMTiles\x02'), 'pmtiles convert'],
  [() => new URL('../../golden/history-1.sqlite', import.meta.url).pathname, 'not an MBTiles map'],
  [() => writeMbtiles(workspace.path('map'), [], PNG, {}), 'holds no tiles'],
  [() => writeMbtiles(workspace.path('map'), PLACES, PNG, { format: 'tiff' }), 'the format "tiff"'],
  [() => 'https://example.org/map.pmtiles', 'download it'],
  [() => 'https://example.org/{z}/{x}/{y}?key={key}', 'must look like'],
  [() => "https://a; script-src *'/{z}/{x}/{y}", 'must look like'],
])('what is no map is refused (%#)', async (source, problem) => {
  await expect(openBasemap(source())).rejects.toThrow(problem);
});

test('a tile URL lets the page reach that server alone', async () => {
  expect(await openBasemap('https://{s}.tiles.example.org/{z}/{x}/{y}.png?key=1')).toMatchObject({
    server: 'https://*.tiles.example.org',
    view: { isVector: false, attribution: 'Map: tiles.example.org' },
  });
});
