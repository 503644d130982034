// The map's layers under the nodes. Lines of one kind are one element, which keeps big maps quick.
import { hue, svg } from './dom.js';
import { hullOf, lineThrough, multiples, roundStep } from './geometry.js';
import type { MapFlow, MapLink, MapNode, Point } from './snapshot.js';
import type { Viewport } from './viewport.js';

const MAX_GRID_PX = 130;

/** Nodes by id, at their places on the screen. */
export type Placed = ReadonlyMap<number, MapNode>;

function along(ids: readonly number[], placed: Placed): string {
  return lineThrough(ids.flatMap((id) => placed.get(id) ?? []));
}

export function drawGrid(view: Viewport): SVGElement {
  const { left, right, bottom, top } = view.visible;
  const stepM = roundStep(MAX_GRID_PX / view.pxPerM);
  const line = (...ends: Point[]): string => lineThrough(ends.map((end) => view.toScreen(end)));
  const lines = [
    ...multiples(stepM, left, right).map((x) => line({ x, y: bottom }, { x, y: top })),
    ...multiples(stepM, bottom, top).map((y) => line({ x: left, y }, { x: right, y })),
  ];
  return svg('path', { class: 'grid', d: lines.join('') });
}

/** A bar as long as a square of the grid. */
export function drawScale(view: Viewport): SVGElement {
  const stepM = roundStep(MAX_GRID_PX / view.pxPerM);
  const lengthPx = stepM * view.pxPerM;
  return svg(
    'g',
    { class: 'scale', transform: `translate(12 ${view.heightPx - 10})` },
    svg('path', { d: `M0 -5V0H${lengthPx}V-5` }),
    svg('text', { x: lengthPx + 6 }, stepM < 1000 ? `${stepM} m` : `${stepM / 1000} km`),
  );
}

export function drawClusters(placed: Placed, radiusPx: number): SVGElement[] {
  const clusters = new Map<number, Point[]>();
  for (const node of placed.values()) {
    if (node.head === undefined) continue;
    clusters.set(node.head, [...(clusters.get(node.head) ?? []), node]);
  }
  return [...clusters]
    .filter(([, members]) => members.length > 1)
    .map(([head, members]) =>
      svg('path', {
        class: 'cluster',
        style: hue(head),
        'stroke-width': 4 * radiusPx,
        d: `${lineThrough(hullOf(members))}Z`,
      }),
    );
}

export function drawLinks(links: readonly MapLink[], placed: Placed): SVGElement[] {
  const lines = { good: '', weak: '', failing: '' };
  for (const { a, b, grade } of links) lines[grade] += along([a, b], placed);
  return Object.entries(lines).map(([grade, d]) => svg('path', { class: `link ${grade}`, d }));
}

export function drawFlows(flows: readonly MapFlow[], placed: Placed): SVGElement[] {
  const chosen = flows.filter(({ isChosen }) => isChosen);
  const others = flows.filter(({ isChosen }) => !isChosen);
  const lines = (kind: string, paths: (readonly number[])[]): SVGElement =>
    svg('path', { class: `flow ${kind}`, d: paths.map((path) => along(path, placed)).join('') });
  const paths = (some: MapFlow[]): (readonly number[])[] => some.map(({ path }) => path);
  const formerPaths = chosen.map(({ formerPath = [] }) => formerPath);
  return [
    lines('other', paths(others)),
    lines('former', formerPaths),
    lines('chosen', paths(chosen)),
  ];
}
