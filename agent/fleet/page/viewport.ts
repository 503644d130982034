import { boundsOf } from './geometry.js';
import type { Bounds } from './geometry.js';
import type { Point } from './snapshot.js';

const MARGIN_PX = 30;
/** Kept free for the scale and the zoom buttons, which would hide nodes. */
const FOOT_PX = 34;
const MAX_ZOOM = 64;
/** Keeps the scale finite for one node, or a straight row of them. */
const MIN_SPAN_M = 10;

/** Which part of the ground is on the screen. North is up. */
export class Viewport {
  widthPx = 0;
  heightPx = 0;
  zoom = 1;
  private bounds = boundsOf([]);
  private centre: Point = { x: 0, y: 0 };

  get pxPerM(): number {
    const { left, right, bottom, top } = this.bounds;
    const fit = (px: number, spanM: number): number =>
      Math.max(1, px - 2 * MARGIN_PX) / Math.max(MIN_SPAN_M, spanM);
    return (
      this.zoom *
      Math.min(fit(this.widthPx, right - left), fit(this.heightPx - FOOT_PX, top - bottom))
    );
  }

  fit(bounds = this.bounds): void {
    this.bounds = bounds;
    this.zoom = 1;
    this.centre = { x: (bounds.left + bounds.right) / 2, y: (bounds.bottom + bounds.top) / 2 };
  }

  toScreen({ x, y }: Point): Point {
    const { centre, pxPerM } = this;
    return {
      x: this.widthPx / 2 + (x - centre.x) * pxPerM,
      y: this.centreYPx - (y - centre.y) * pxPerM,
    };
  }

  get visible(): Bounds {
    const { centre, pxPerM } = this;
    const [x, top] = [this.widthPx / 2 / pxPerM, centre.y + this.centreYPx / pxPerM];
    return { left: centre.x - x, right: centre.x + x, bottom: top - this.heightPx / pxPerM, top };
  }

  private get centreYPx(): number {
    return (this.heightPx - FOOT_PX) / 2;
  }

  zoomBy(factor: number): void {
    this.zoom = Math.min(MAX_ZOOM, this.zoom * factor);
    if (this.zoom <= 1) this.fit();
  }

  /** The centre stays within the bounds, so that the network cannot be lost from view. */
  panBy(rightPx: number, downPx: number): void {
    const { centre, pxPerM, bounds } = this;
    this.centre = {
      x: Math.min(bounds.right, Math.max(bounds.left, centre.x - rightPx / pxPerM)),
      y: Math.min(bounds.top, Math.max(bounds.bottom, centre.y + downPx / pxPerM)),
    };
  }
}
