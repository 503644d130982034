import { button, html, svg } from './dom.js';
import { lineThrough } from './geometry.js';
import type { Bounds } from './geometry.js';
import { drawClusters, drawFlows, drawGrid, drawLinks, drawScale } from './layers.js';
import { mapLegend } from './legend.js';
import { NodeLayer, nodeRadiusPx } from './node-layer.js';
import type { Snapshot } from './snapshot.js';
import { Viewport } from './viewport.js';

const ZOOM_STEP = 1.6;

/** Draws one snapshot of a network, and knows nothing of time or of where snapshots come from. */
export class NetworkMap {
  readonly element: HTMLElement;
  private readonly view = new Viewport();
  private readonly ground = svg('g');
  private readonly nodes = new NodeLayer();
  private readonly scale = svg('g');
  private readonly picture = svg('svg', { role: 'img', 'aria-label': 'Map of the network' });
  private snapshot: Snapshot = { nodes: [], links: [], flows: [], obstacles: [] };
  private isToScale = true;

  constructor() {
    this.picture.append(this.ground, this.nodes.element, this.scale);
    const zoom = html(
      'div',
      { class: 'zoom' },
      button('Zoom in', '+', () => this.zoomBy(ZOOM_STEP)),
      button('Zoom out', '−', () => this.zoomBy(1 / ZOOM_STEP)),
    );
    const stage = html('div', { class: 'stage' }, this.picture, zoom);
    this.element = html('figure', { class: 'map' }, stage, mapLegend());
    this.panOnDrag();
    new ResizeObserver(() => {
      this.view.widthPx = stage.clientWidth;
      this.view.heightPx = stage.clientHeight;
      this.draw(this.snapshot);
    }).observe(stage);
  }

  /** Sets the ground that later drawings show. A layout that is not to scale gets no scale bar. */
  fit(bounds: Bounds, isToScale: boolean): void {
    this.view.fit(bounds);
    this.isToScale = isToScale;
    const shape = (bounds.right - bounds.left + 1) / (bounds.top - bounds.bottom + 1);
    this.element.style.setProperty('--shape', String(Math.min(4, Math.max(1, 0.9 * shape))));
  }

  draw(snapshot: Snapshot): void {
    this.snapshot = snapshot;
    const { view, isToScale } = this;
    if (view.widthPx === 0) return;
    const { nodes, links, flows, obstacles } = snapshot;
    const placed = new Map(nodes.map((node) => [node.id, { ...node, ...view.toScreen(node) }]));
    const radiusPx = nodeRadiusPx(view.widthPx * view.heightPx * view.zoom ** 2, nodes.length);
    const walls = obstacles.map(({ from, to }) => [view.toScreen(from), view.toScreen(to)]);
    this.ground.replaceChildren(
      ...(isToScale ? [drawGrid(view)] : []),
      ...drawClusters(placed, radiusPx),
      svg('path', { class: 'obstacle', d: walls.map(lineThrough).join('') }),
      ...drawLinks(links, placed),
      ...drawFlows(flows, placed),
    );
    this.nodes.draw(placed, flows, radiusPx);
    this.scale.replaceChildren(...(isToScale ? [drawScale(view)] : []));
    this.element.classList.toggle('walled', walls.length > 0);
    this.picture.classList.toggle('zoomed', view.zoom > 1);
  }

  private zoomBy(factor: number): void {
    this.view.zoomBy(factor);
    this.draw(this.snapshot);
  }

  /** Only when zoomed in, so that a finger on the whole map still scrolls the page. */
  private panOnDrag(): void {
    const { picture, view } = this;
    let last = { clientX: 0, clientY: 0 };
    picture.addEventListener('pointerdown', (event) => {
      last = event;
      if (view.zoom > 1) picture.setPointerCapture(event.pointerId);
    });
    picture.addEventListener('pointermove', (event) => {
      if (!picture.hasPointerCapture(event.pointerId)) return;
      view.panBy(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
      this.draw(this.snapshot);
    });
  }
}
