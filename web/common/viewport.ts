import { map as leafletMap, point } from 'leaflet';
import type { Layer, Map as LeafletMap } from 'leaflet';
import { boundsOf } from './geometry.js';
import type { Bounds } from './geometry.js';
import { Projection } from './projection.js';
import type { Point } from './snapshot.js';

const MARGIN_PX = 30;
/** Kept free for the scale and the zoom buttons, which would hide nodes. */
const FOOT_PX = 34;
/** Keeps the scale finite for one node, or a straight row of them. */
const MIN_SPAN_M = 10;
/** At zoom level 0 the equator is 256 pixels long, and each level doubles that. */
const PX_PER_M_AT_0 = 256 / 40_075_016.686;
const ON_A_GRID = { step: 0.68, snap: 0, maxFitted: 24, max: 25 };
/** Tiles are sharp only at whole levels. */
const ON_TILES = { step: 1, snap: 1, maxFitted: 18, max: 22 };
/** A fitted view of tiles keeps its level until the nodes would fit the next with so much to spare. */
const SPARE_LEVELS = 0.2;

/** Which part of the ground is on the screen. Leaflet moves it, for the mouse and for fingers. */
export class Viewport {
  readonly leaflet: LeafletMap;
  projection = new Projection();
  /** It keeps all nodes in view, until the user zooms or pans. */
  isFitted = true;
  widthPx = 0;
  heightPx = 0;
  pxPerM = 1;
  private originPx: Point = { x: 0, y: 0 };
  private bounds = boundsOf([]);
  private basemap?: Layer;
  private mover?: 'user' | 'fit';

  constructor(container: HTMLElement, moved: () => void) {
    // The network is drawn afresh for each view, so it could not keep step with an animation.
    this.leaflet = leafletMap(container, {
      ...{ center: [0, 0], zoom: 0, minZoom: 0, trackResize: false, keyboard: false },
      ...{ zoomAnimation: false, fadeAnimation: false, inertia: false, bounceAtZoomLimits: false },
      ...{ zoomControl: false, attributionControl: false, boxZoom: false },
    });
    this.leaflet.on('zoomstart dragstart', () => this.startMove());
    this.leaflet.on('moveend', () => this.endMove());
    this.leaflet.on('move viewreset', () => {
      this.measure();
      if (this.mover !== 'fit') moved();
    });
    // The wheel belongs to a page that scrolls. A pinch on a touchpad comes with Control.
    const keepWheel = (event: WheelEvent): void => {
      const pageScrolls = document.documentElement.scrollHeight > innerHeight;
      if (pageScrolls && !event.ctrlKey) event.stopPropagation();
    };
    container.addEventListener('wheel', keepWheel, { capture: true, passive: true });
    this.setBasemap(undefined);
  }

  get hasBasemap(): boolean {
    return this.basemap !== undefined;
  }

  /** How many times larger things are than if the nodes just filled the view. */
  get magnification(): number {
    return 2 ** (this.leaflet.getZoom() - this.fittingZoom);
  }

  /** Away from the origin, Mercator's metres are not true ones. */
  get pxPerTrueM(): number {
    const scale = Math.cos((this.leaflet.getCenter().lat * Math.PI) / 180);
    return (this.pxPerM * this.projection.scale) / Math.max(scale, 0.01);
  }

  get visible(): Bounds {
    const corner = { x: this.widthPx, y: this.heightPx };
    return boundsOf([this.toGround({ x: 0, y: 0 }), this.toGround(corner)]);
  }

  setBasemap(layer: Layer | undefined): void {
    this.basemap?.remove();
    this.basemap = layer;
    this.leaflet.options.zoomSnap = this.zooms.snap;
    this.leaflet.setMaxZoom(this.zooms.max);
    this.fit();
    layer?.addTo(this.leaflet);
  }

  resize(): void {
    this.leaflet.invalidateSize();
    ({ x: this.widthPx, y: this.heightPx } = this.leaflet.getSize());
    this.follow(this.bounds);
  }

  fit(): void {
    this.isFitted = true;
    this.follow(this.bounds);
  }

  /** Takes the ground that the nodes now cover. */
  follow(bounds: Bounds): void {
    const { left, right, bottom, top } = (this.bounds = bounds);
    if (this.mover === 'user') return;
    this.mover = 'fit';
    if (this.isFitted) this.frame({ x: (left + right) / 2, y: (bottom + top) / 2 });
    else if (!this.basemap) {
      // With nothing else to look at, the network must not be lost from view.
      const { x, y } = this.toGround(this.centrePx);
      this.centreOn({
        x: Math.min(right, Math.max(left, x)),
        y: Math.min(top, Math.max(bottom, y)),
      });
    }
    this.mover = undefined;
    this.measure();
    this.allowDragging();
  }

  toScreen({ x, y }: Point): Point {
    return { x: this.originPx.x + x * this.pxPerM, y: this.originPx.y - y * this.pxPerM };
  }

  toGround({ x, y }: Point): Point {
    return { x: (x - this.originPx.x) / this.pxPerM, y: (this.originPx.y - y) / this.pxPerM };
  }

  /** Whether a shape with these corners on the screen may reach into view. */
  shows(...corners: Point[]): boolean {
    const { left, right, bottom, top } = boundsOf(corners);
    const [maxX, maxY] = [this.widthPx + MARGIN_PX, this.heightPx + MARGIN_PX];
    return right > -MARGIN_PX && left < maxX && top > -MARGIN_PX && bottom < maxY;
  }

  /** The ground at `about`, a place on the screen, stays there. */
  zoomBy(steps: number, about = this.centrePx): void {
    const zoom = this.leaflet.getZoom() + steps * this.zooms.step;
    this.leaflet.setZoomAround(
      point(about.x, about.y),
      Math.max(0, Math.min(this.zooms.max, zoom)),
    );
  }

  /** Says whether there was anywhere to go. */
  panBy(rightPx: number, downPx: number): boolean {
    if (this.isFitted && !this.basemap) return false;
    this.isFitted = false;
    this.leaflet.panBy([-rightPx, -downPx], { animate: false });
    return true;
  }

  /** Moves with something on the ground, which then keeps its place on the screen. */
  keepUp(from: Point, to: Point): void {
    // Leaflet pans by whole pixels. Rounding each end keeps the errors from adding up.
    const stepPx = (axis: keyof Point): number =>
      Math.round(to[axis] * this.pxPerM) - Math.round(from[axis] * this.pxPerM);
    if (!this.isFitted && !this.mover) this.panBy(-stepPx('x'), stepPx('y'));
  }

  centreOn(place: Point): void {
    const [{ x, y }, centre] = [this.toScreen(place), this.centrePx];
    this.panBy(centre.x - x, centre.y - y);
  }

  private get zooms(): typeof ON_TILES {
    return this.basemap ? ON_TILES : ON_A_GRID;
  }

  private get centrePx(): Point {
    return { x: this.widthPx / 2, y: (this.heightPx - FOOT_PX) / 2 };
  }

  private get fittingZoom(): number {
    const { left, right, bottom, top } = this.bounds;
    const fit = (px: number, spanM: number): number =>
      Math.max(1, px - 2 * MARGIN_PX) / Math.max(MIN_SPAN_M, spanM);
    const pxPerM = Math.min(
      fit(this.widthPx, right - left),
      fit(this.heightPx - FOOT_PX, top - bottom),
    );
    const zoom = Math.log2((pxPerM * this.projection.scale) / PX_PER_M_AT_0);
    return Math.max(0, Math.min(this.zooms.maxFitted, zoom));
  }

  private frame(centre: Point): void {
    const { leaflet, fittingZoom } = this;
    const spare = fittingZoom - leaflet.getZoom();
    const isNear = spare >= 0 && spare < 1 + SPARE_LEVELS && fittingZoom < this.zooms.maxFitted;
    const zoom = this.basemap ? Math.floor(isNear ? leaflet.getZoom() : fittingZoom) : fittingZoom;
    const middle = leaflet.project(this.projection.latLngOf(centre), zoom).add([0, FOOT_PX / 2]);
    leaflet.setView(leaflet.unproject(middle, zoom), zoom, { animate: false });
  }

  private measure(): void {
    const { leaflet, projection } = this;
    this.pxPerM = (PX_PER_M_AT_0 * 2 ** leaflet.getZoom()) / projection.scale;
    this.originPx = leaflet
      .project(projection.origin)
      .subtract(leaflet.getPixelBounds().getTopLeft());
  }

  private startMove(): void {
    if (this.mover === 'fit') return;
    this.mover = 'user';
    this.isFitted = false;
  }

  /** On a grid there is nothing to see beyond the nodes, so zooming out ends at the fitted view. */
  private endMove(): void {
    if (this.mover !== 'user') return;
    this.mover = undefined;
    this.isFitted = !this.basemap && this.magnification < 1.01;
    if (this.isFitted) this.fit();
    this.allowDragging();
  }

  /** A finger on the whole map still scrolls the page. */
  private allowDragging(): void {
    const isAllowed = !this.isFitted || (this.hasBasemap && matchMedia('(pointer: fine)').matches);
    this.leaflet.dragging[isAllowed ? 'enable' : 'disable']();
  }
}
