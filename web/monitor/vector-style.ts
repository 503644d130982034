// A vector map brings no style. These quiet ones leave the colours to the network.
import {
  CenteredTextSymbolizer,
  GeomType,
  LineSymbolizer,
  PolygonSymbolizer,
} from 'protomaps-leaflet';
import type { LabelRule, LeafletLayerOptions, PaintRule } from 'protomaps-leaflet';

/** The layers of OpenMapTiles and Shortbread, for a tile server, which does not list its own. */
const USUAL_LAYERS = [
  ...['land', 'landcover', 'landuse', 'park', 'ocean', 'water', 'water_polygons', 'waterway'],
  ...['water_lines', 'building', 'buildings', 'roads', 'streets', 'transportation', 'place'],
  ...['places', 'place_labels'],
];

/** In the order of painting. A layer takes the first whose pattern its name has, from the end. */
const LOOKS = [
  { name: /./, light: '#e6e6e1', dark: '#1e232b', isOutlined: true },
  { name: /land|park|earth|site/i, light: '#e9efe2', dark: '#19211d' },
  { name: /water|ocean|river|lake/i, light: '#c3dcee', dark: '#16283a' },
  { name: /building/i, light: '#dedbd6', dark: '#262a32' },
  { name: /road|street|transport|highway|rail/i, light: '#cfcac2', dark: '#3a414e' },
];

export function vectorStyle(named: readonly string[]): LeafletLayerOptions {
  const theme = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  // The library has a full style for the maps that Protomaps makes.
  if (named.includes('earth') && named.includes('roads')) return { flavor: theme };
  const layers = named.length > 0 ? named : USUAL_LAYERS;
  const style = getComputedStyle(document.body);
  const [ground, muted] = [style.getPropertyValue('--ground'), style.getPropertyValue('--muted')];
  const paintRules = LOOKS.flatMap((look) =>
    layers
      .filter((layer) => LOOKS.findLast(({ name }) => name.test(layer)) === look)
      .flatMap((layer) => rulesFor(layer, look[theme], look.isOutlined ? muted : undefined)),
  );
  const text = { fill: muted, stroke: ground, width: 2, font: '12px system-ui, sans-serif' };
  const labelRules = layers
    .filter((layer) => /place/i.test(layer))
    .map((dataLayer): LabelRule => ({ dataLayer, symbolizer: new CenteredTextSymbolizer(text) }));
  return { paintRules, labelRules };
}

function rulesFor(dataLayer: string, colour: string, outline?: string): PaintRule[] {
  return [
    {
      dataLayer,
      symbolizer: new PolygonSymbolizer({
        fill: colour,
        stroke: outline,
        width: outline ? 0.5 : 0,
      }),
      filter: (_, { geomType }) => geomType === GeomType.Polygon,
    },
    {
      dataLayer,
      symbolizer: new LineSymbolizer({ color: outline ?? colour, width: outline ? 0.5 : 1.5 }),
      filter: (_, { geomType }) => geomType === GeomType.Line,
    },
  ];
}
