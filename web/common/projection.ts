import { latLng, point, Projection as Projections } from 'leaflet';
import type { LatLng } from 'leaflet';
import type { Place } from '../../hal/position.js';
import type { Point } from './snapshot.js';

const MERCATOR = Projections.SphericalMercator;

/** Web Mercator, as tiles have it, but moved and scaled to give true metres around an origin. */
export class Projection {
  /** True metres at the origin, for one of Mercator's. */
  readonly scale: number;
  readonly origin: LatLng;
  private readonly offset: Point;

  constructor({ latitudeDeg, longitudeDeg }: Place = { latitudeDeg: 0, longitudeDeg: 0 }) {
    this.offset = MERCATOR.project(latLng(latitudeDeg, longitudeDeg));
    // Mercator stops short of the poles, and so does the origin.
    this.origin = MERCATOR.unproject(point(this.offset.x, this.offset.y));
    this.scale = Math.cos((this.origin.lat * Math.PI) / 180);
  }

  pointOf({ latitudeDeg, longitudeDeg }: Place): Point {
    // A fleet may lie across the date line.
    const turns = Math.round((longitudeDeg - this.origin.lng) / 360);
    const { x, y } = MERCATOR.project({ lat: latitudeDeg, lng: longitudeDeg - 360 * turns });
    return { x: this.scale * (x - this.offset.x), y: this.scale * (y - this.offset.y) };
  }

  latLngOf({ x, y }: Point): LatLng {
    return MERCATOR.unproject(
      point(this.offset.x + x / this.scale, this.offset.y + y / this.scale),
    );
  }

  placeAt(ground: Point): Place {
    const { lat, lng } = this.latLngOf(ground).wrap();
    return { latitudeDeg: lat, longitudeDeg: lng };
  }
}
