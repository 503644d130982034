import { tileLayer } from 'leaflet';
import type { Layer } from 'leaflet';
import { leafletLayer } from 'protomaps-leaflet';
import type { BasemapView } from '../../agent/fleet/monitor/view.js';
import { vectorStyle } from './vector-style.js';

const MAX_ZOOM = 22;
/** Further out than this, a view would need hundreds of a map's coarsest tiles. */
const MAX_LEVELS_SHRUNK = 2;

export function basemapLayer(view: BasemapView): Layer {
  const { tiles, minZoom, maxZoom } = view;
  const zooms = { maxZoom: MAX_ZOOM, className: view.isVector ? '' : 'raster' };
  // Leaflet has made itself a global, which is where this library looks for it.
  if (view.isVector) {
    const options = { ...zooms, url: tiles, maxDataZoom: maxZoom, ...vectorStyle(view.layers) };
    return leafletLayer(options) as unknown as Layer;
  }
  return tileLayer(tiles, {
    ...zooms,
    minZoom: minZoom - MAX_LEVELS_SHRUNK,
    minNativeZoom: minZoom,
    maxNativeZoom: maxZoom,
    // Public tile servers refuse a page that does not say where it is from.
    referrerPolicy: 'origin',
  });
}

/** A parsed document runs nothing and loads nothing. */
export function attributionOf({ attribution }: BasemapView): string {
  return new DOMParser().parseFromString(attribution, 'text/html').body.textContent ?? '';
}
