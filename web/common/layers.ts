// The map's layers under the nodes. Lines of one kind are one element, which keeps big maps quick.
import { hue, svg } from './dom.js';
import { hullOf, lineThrough, multiples, roundStep } from './geometry.js';
import type { MapLink, MapNode, Point, Snapshot } from './snapshot.js';
import type { Viewport } from './viewport.js';

const MAX_GRID_PX = 130;
/** No red or amber, which mean trouble. */
const CLUSTER_HUES = [0, 6, 3, 5, 2];

/** Nodes by id, at their places on the screen. */
export type Placed = ReadonlyMap<number, MapNode>;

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
  const pxPerM = view.hasBasemap ? view.pxPerTrueM : view.pxPerM;
  const stepM = roundStep(MAX_GRID_PX / pxPerM);
  const lengthPx = stepM * pxPerM;
  return svg(
    'g',
    { class: 'scale', transform: `translate(12 ${view.heightPx - 10})` },
    svg('path', { d: `M0 -5V0H${lengthPx}V-5` }),
    svg('text', { x: lengthPx + 6 }, stepM < 1000 ? `${stepM} m` : `${stepM / 1000} km`),
  );
}

export function drawClusters(placed: Placed, view: Viewport, radiusPx: number): SVGElement[] {
  const clusters = new Map<number, Point[]>();
  for (const node of placed.values()) {
    if (node.head === undefined) continue;
    clusters.set(node.head, [...(clusters.get(node.head) ?? []), node]);
  }
  return [...clusters]
    .filter(([, members]) => members.length > 1 && view.shows(...members))
    .map(([head, members]) =>
      svg('path', {
        class: 'cluster',
        style: hue(CLUSTER_HUES[head % CLUSTER_HUES.length] ?? 0),
        'stroke-width': 4 * radiusPx,
        d: `${lineThrough(hullOf(members))}Z`,
      }),
    );
}

/** A link that is about to break lies on top, where no flow can hide it. */
export function drawLines(
  { links, flows }: Snapshot,
  placed: Placed,
  view: Viewport,
): SVGElement[] {
  const lines = (kind: string, paths: (readonly number[])[]): SVGElement => {
    const shown = paths
      .map((ids) => ids.map((id) => placed.get(id)).filter((node) => node !== undefined))
      .filter((points) => view.shows(...points));
    return svg('path', { class: kind, d: shown.map(lineThrough).join('') });
  };
  const graded = (grade: MapLink['grade']): SVGElement =>
    lines(
      `link ${grade}`,
      links.filter((link) => link.grade === grade).map(({ a, b }) => [a, b]),
    );
  const chosen = flows.filter(({ isChosen }) => isChosen);
  const others = flows.filter(({ isChosen }) => !isChosen);
  return [
    graded('unknown'),
    graded('good'),
    graded('weak'),
    lines(
      'flow other',
      others.map(({ path }) => path),
    ),
    lines(
      'flow former',
      chosen.map(({ formerPath = [] }) => formerPath),
    ),
    lines(
      'flow chosen',
      chosen.map(({ path }) => path),
    ),
    graded('failing'),
  ];
}
