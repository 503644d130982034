import type { Layer } from 'leaflet';
import { button, html, svg } from './dom.js';
import { distance, lineThrough } from './geometry.js';
import type { Bounds } from './geometry.js';
import { drawClusters, drawGrid, drawLines, drawScale } from './layers.js';
import { dragNodes, placeIn } from './node-drag.js';
import type { DragTarget } from './node-drag.js';
import { describeNode, MAX_UNCROWDED, NodeLayer, nodeRadiusPx } from './node-layer.js';
import type { Projection } from './projection.js';
import type { MapNode, Point, Snapshot } from './snapshot.js';
import { drawTrails } from './trail-layer.js';
import { Viewport } from './viewport.js';

const ZOOM_KEYS: Readonly<Record<string, number>> = { '+': 1, '=': 1, '-': -1 };
const PAN_PX = 60;
const PAN_KEYS: Readonly<Record<string, readonly [rightPx: number, downPx: number]>> = {
  ArrowLeft: [PAN_PX, 0],
  ArrowRight: [-PAN_PX, 0],
  ArrowUp: [0, PAN_PX],
  ArrowDown: [0, -PAN_PX],
};
/** A press this near a node means it, however small it is drawn. */
const REACH_PX = 22;

const NOTHING: Snapshot = { nodes: [], links: [], flows: [], obstacles: [] };

export interface MapListener {
  /** A click on a node, or beside all of them. */
  pick(id?: number): void;
  /** Nodes can be dragged only while this is true. */
  readonly canMove: boolean;
  move(id: number, to: Point): void;
}

/** Draws one snapshot of a network, and knows nothing of time or of where snapshots come from. */
export class NetworkMap implements DragTarget {
  readonly element: HTMLElement;
  /** The picture's frame, for a page to lay notices over. */
  readonly stage: HTMLElement;
  private readonly view: Viewport;
  private readonly attribution = html('p', { class: 'attribution' });
  private readonly ground = svg('g');
  private readonly nodes = new NodeLayer();
  private readonly overlay = svg('g');
  private readonly picture = svg('svg', { role: 'img', 'aria-label': 'Map of the network' });
  private snapshot = NOTHING;
  /** The nodes in view, at their places on the screen. */
  private shown: MapNode[] = [];
  private dragged?: Point & { readonly id: number };
  private isToScale = true;
  private frame = 0;

  constructor(
    legend: HTMLElement,
    private readonly listener?: MapListener,
  ) {
    this.picture.append(this.ground, this.nodes.element, this.overlay);
    const zoom = html(
      'div',
      { class: 'zoom' },
      button('Zoom in', '+', () => this.zoomBy(1)),
      button('Zoom out', '−', () => this.zoomBy(-1)),
      button('Show all nodes', '⤢', () => this.showAll()),
    );
    // Leaflet would set a position of its own on an element that is not yet in the page.
    const pane = html('div', { class: 'pane', style: 'position: absolute' }, this.picture);
    this.view = new Viewport(pane, () => this.drawSoon());
    this.stage = html(
      'div',
      {
        class: 'stage',
        role: 'group',
        tabindex: 0,
        'aria-label': 'Zoom with + and −, pan with the arrows, and show all nodes with 0',
      },
      pane,
      zoom,
      this.attribution,
    );
    this.stage.addEventListener('keydown', (event) => this.press(event));
    this.element = html('figure', { class: 'map' }, this.stage, legend);
    dragNodes(this.picture, this);
    this.view.leaflet.on('click', ({ containerPoint }) => this.click(containerPoint));
    this.picture.addEventListener('pointermove', (event) => {
      const node = this.nodeAt(placeIn(this.picture, event));
      this.stage.title = node ? describeNode(node) : '';
    });
    new ResizeObserver(() => {
      this.view.resize();
      this.draw(this.snapshot);
    }).observe(this.stage);
  }

  /** Without tiles, a grid is drawn. */
  setBasemap(tiles: Layer | undefined, attribution = ''): void {
    this.view.setBasemap(tiles);
    this.attribution.textContent = this.attribution.title = attribution;
    this.element.classList.toggle('tiled', tiles !== undefined);
  }

  /** The same as `follow`, but the picture also takes the shape of the ground. */
  fit(bounds: Bounds, isToScale: boolean): void {
    this.follow(bounds, isToScale);
    const shape = (bounds.right - bounds.left + 1) / (bounds.top - bounds.bottom + 1);
    this.element.style.setProperty('--shape', String(Math.min(4, Math.max(1, 0.9 * shape))));
  }

  /** Sets the ground that later drawings show, and keeps the user's zoom. A layout that is not to scale gets no scale bar. */
  follow(bounds: Bounds, isToScale: boolean, projection?: Projection): void {
    // The last places mean nothing under a new projection, so the view must not move with them.
    if (projection && projection !== this.view.projection) {
      this.view.projection = projection;
      this.snapshot = NOTHING;
    }
    this.view.follow(bounds);
    this.isToScale = isToScale;
  }

  /** Pans to a node that is out of view. */
  reveal(id: number): void {
    const node = this.snapshot.nodes.find((one) => one.id === id);
    if (!node || this.view.isFitted || this.view.shows(this.view.toScreen(node))) return;
    this.view.centreOn(node);
  }

  draw(snapshot: Snapshot): void {
    const { view, isToScale } = this;
    const [before, chosen] = [chosenIn(this.snapshot), chosenIn(snapshot)];
    if (chosen && before?.id === chosen.id) view.keepUp(before, chosen);
    this.snapshot = snapshot;
    if (view.widthPx === 0) return;
    const { nodes, flows, obstacles, trails = [] } = snapshot;
    const placed = new Map(nodes.map((node) => [node.id, { ...node, ...view.toScreen(node) }]));
    const radiusPx = nodeRadiusPx(
      view.widthPx * view.heightPx * view.magnification ** 2,
      nodes.length,
    );
    const walls = obstacles.map(({ from, to }) => [view.toScreen(from), view.toScreen(to)]);
    this.shown = [...placed.values()].filter((node) => view.shows(node));
    const isCrowded = this.shown.length > MAX_UNCROWDED;
    this.ground.replaceChildren(
      ...(isToScale && !view.hasBasemap ? [drawGrid(view)] : []),
      ...(isCrowded ? [] : drawClusters(placed, view, radiusPx)),
      ...drawTrails(trails, view),
      svg('path', { class: 'obstacle', d: walls.map(lineThrough).join('') }),
      ...drawLines(snapshot, placed, view),
    );
    this.nodes.draw(this.shown, flows, radiusPx);
    this.overlay.replaceChildren(
      ...(isToScale || view.hasBasemap ? [drawScale(view)] : []),
      ...this.drawDrag(),
    );
    this.element.classList.toggle('walled', walls.length > 0);
    this.picture.classList.toggle('crowded', isCrowded);
    this.picture.classList.toggle('zoomed', !view.isFitted);
  }

  click(place: Point): void {
    this.listener?.pick(this.nodeAt(place)?.id);
  }

  movableAt(place: Point): number | undefined {
    return this.listener?.canMove ? this.nodeAt(place)?.id : undefined;
  }

  drag(id: number, place?: Point): void {
    this.dragged = place && { id, ...place };
    this.drawSoon();
  }

  drop(id: number, place: Point): void {
    this.listener?.move(id, this.view.toGround(place));
  }

  /** It holds the chosen node still, if that is in view. */
  private zoomBy(steps: number): void {
    this.view.zoomBy(
      steps,
      this.shown.find(({ isSelected }) => isSelected),
    );
  }

  private showAll(): void {
    this.view.fit();
    this.drawSoon();
  }

  /** The arrows are left to the page while there is nowhere to pan to. */
  private press(event: KeyboardEvent): void {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const [steps, way] = [ZOOM_KEYS[event.key], PAN_KEYS[event.key]];
    if (steps) this.zoomBy(steps);
    else if (event.key === '0') this.showAll();
    else if (!way || !this.view.panBy(...way)) return;
    event.preventDefault();
  }

  private nodeAt(place: Point): MapNode | undefined {
    const near = this.shown.filter((node) => distance(node, place) <= REACH_PX);
    return near.sort((a, b) => distance(a, place) - distance(b, place))[0];
  }

  private drawDrag(): SVGElement[] {
    const { dragged } = this;
    const node = dragged && this.shown.find(({ id }) => id === dragged.id);
    if (!node) return [];
    const line = svg('path', { d: lineThrough([node, dragged]) });
    return [
      svg('g', { class: 'drag' }, line, svg('circle', { cx: dragged.x, cy: dragged.y, r: 12 })),
    ];
  }

  /** Input can come faster than a big map is drawn. */
  private drawSoon(): void {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw(this.snapshot));
  }
}

function chosenIn({ nodes }: Snapshot): MapNode | undefined {
  return nodes.find(({ isSelected }) => isSelected);
}
