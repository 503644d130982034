import { setAttributes, svg } from './dom.js';
import type { Placed } from './layers.js';
import type { MapFlow, MapNode } from './snapshot.js';

/** An id does not fit in a smaller node. */
const LABELLED_RADIUS_PX = 8;
const FULL_RADIUS_PX = 11;
const MIN_RADIUS_PX = 2.5;

/** The style sheet shows the square for a cluster head, and the circle for any other node. */
export function drawNodeShape(): SVGElement[] {
  return [
    svg('circle', { r: FULL_RADIUS_PX }),
    svg('rect', { x: -10.5, y: -10.5, width: 21, height: 21, rx: 4 }),
    svg('path', { class: 'cross', d: 'M-8 -8L8 8M8 -8L-8 8' }),
  ];
}

/** Nodes shrink as they crowd. */
export function nodeRadiusPx(areaPx: number, nodes: number): number {
  return Math.min(FULL_RADIUS_PX, Math.max(MIN_RADIUS_PX, Math.sqrt(areaPx / nodes) / 8));
}

/** Keeps each node's element from one drawing to the next, so that its tooltip survives. */
export class NodeLayer {
  readonly element = svg('g');
  private readonly marks = new Map<number, { mark: SVGElement; tip: SVGElement }>();

  draw(placed: Placed, flows: readonly MapFlow[], radiusPx: number): void {
    for (const [id, { mark }] of this.marks) {
      if (placed.has(id)) continue;
      mark.remove();
      this.marks.delete(id);
    }
    const parts = partsInFlows(flows.filter(({ isChosen }) => isChosen));
    for (const node of placed.values()) {
      const { mark, tip } = this.marks.get(node.id) ?? this.add(node.id);
      const part = parts.get(node.id) ?? '';
      const sizePx = part ? Math.max(radiusPx, LABELLED_RADIUS_PX) : radiusPx;
      const place = `translate(${node.x.toFixed(1)} ${node.y.toFixed(1)})`;
      setAttributes(mark, {
        class: `node ${node.role} ${part} ${sizePx < LABELLED_RADIUS_PX ? 'small' : ''}`,
        transform: `${place} scale(${(sizePx / FULL_RADIUS_PX).toFixed(2)})`,
      });
      const text = describe(node);
      if (tip.textContent !== text) tip.textContent = text;
    }
  }

  private add(id: number): { mark: SVGElement; tip: SVGElement } {
    const tip = svg('title');
    const label = svg('text', { 'font-size': Math.min(11, 28 / String(id).length) }, String(id));
    const mark = svg('g', { 'data-node': id }, tip, ...drawNodeShape(), label);
    this.element.append(mark);
    this.marks.set(id, { mark, tip });
    return { mark, tip };
  }
}

function partsInFlows(flows: readonly MapFlow[]): Map<number, 'relay' | 'end'> {
  const parts = new Map<number, 'relay' | 'end'>();
  for (const { source, destination, path } of flows) {
    for (const id of path) parts.set(id, 'relay');
    parts.set(source, 'end').set(destination, 'end');
  }
  return parts;
}

function describe({ id, role, head }: MapNode): string {
  if (role === 'dead') return `Node ${id}, dead`;
  if (role === 'head') return `Node ${id}, cluster head`;
  return head === undefined ? `Node ${id}` : `Node ${id}, ${role} in the cluster of node ${head}`;
}
