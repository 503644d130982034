import type { Place } from '../../hal/position.js';
import { distance } from '../common/geometry.js';
import { Projection } from '../common/projection.js';
import type { MapLink, Point } from '../common/snapshot.js';
import type { Fleet } from './fleet.js';
import { Layout } from './layout.js';

/** The flat map is made again around the fleet when that has moved this far. */
const MAX_DRIFT_M = 50_000;
/** A node is astray when it is both this far from the fleet, and this many of the fleet's radii. */
const [ASTRAY_M, ASTRAY_RADII] = [20_000, 20];

/** Where each node goes on the map, in metres east and north. */
export class Ground {
  layout = new Layout();
  /** The nodes that have a position. */
  known = new Map<number, Point>();
  /** Those so far off, often by a wrong position, that showing them would shrink the rest to a dot. */
  astray = new Set<number>();
  projection = new Projection();

  update({ nodes, demo }: Fleet, links: readonly MapLink[]): void {
    const places = new Map<number, Place>();
    for (const { id, position } of nodes.values()) if (position) places.set(id, position);
    for (const place of demo?.places ?? []) places.set(place.node, place);
    const middle = middleOf([...places.values()]);
    if (
      places.size > 0 &&
      distance(this.projection.pointOf(middle), { x: 0, y: 0 }) > MAX_DRIFT_M
    ) {
      this.projection = new Projection(middle);
      this.layout = new Layout();
    }
    this.known = new Map([...places].map(([id, place]) => [id, this.projection.pointOf(place)]));
    this.astray = astrayOf(this.known, this.projection.pointOf(middle));
    const near = new Map([...this.known].filter(([id]) => !this.astray.has(id)));
    const loose = [...nodes.keys()].filter((id) => !places.has(id));
    const local = links.filter(({ a, b }) => !this.astray.has(a) && !this.astray.has(b));
    this.layout.update(loose, near, local);
  }

  of(id: number): Point {
    return this.known.get(id) ?? this.layout.placeOf(id);
  }
}

function quantile(values: number[], share: number): number {
  return values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))] ?? 0;
}

function middleOf(places: readonly Place[]): Place {
  const median = (key: keyof Place): number =>
    quantile(
      places.map((place) => place[key]),
      0.5,
    );
  return { latitudeDeg: median('latitudeDeg'), longitudeDeg: median('longitudeDeg') };
}

function astrayOf(points: ReadonlyMap<number, Point>, middle: Point): Set<number> {
  const radiusM = quantile(
    [...points.values()].map((point) => distance(point, middle)),
    0.8,
  );
  const limitM = Math.max(ASTRAY_M, ASTRAY_RADII * radiusM);
  return new Set(
    [...points].filter(([, point]) => distance(point, middle) > limitM).map(([id]) => id),
  );
}
