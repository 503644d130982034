import { forceLink, forceManyBody, forceSimulation, forceX, forceY } from 'd3-force';
import type { SimulationNodeDatum } from 'd3-force';
import { boundsOf, distance } from '../../page/geometry.js';
import type { MapLink, Point } from '../../page/snapshot.js';
import { hopsFrom, sketch } from './sketch.js';
import type { Graph } from './sketch.js';

/** The length of a link in the simulation, for which d3's forces are tuned. */
const HOP = 30;
const DEFAULT_HOP_M = 100;
/** A graph that has grown by this much is laid out afresh. A smaller change only nudges it. */
const REGROWTH = 1.3;
const NUDGE_ALPHA = 0.1;

interface Body extends SimulationNodeDatum, Point {
  x: number;
  y: number;
  /** Where a loose node is drawn to, so that islands do not drift off. */
  home?: Point;
}

/** Finds places for the nodes that have no position, by their links to each other and the rest. */
export class Layout {
  private readonly simulation = forceSimulation<Body>().alphaMin(0.02).alpha(0).stop();
  private bodies = new Map<number, Body>();
  private hopM = DEFAULT_HOP_M;
  /** What the simulation was last given, and how much it had when it last began afresh. */
  private given = '';
  private sketchedSize = 0;

  get isSettled(): boolean {
    return this.simulation.alpha() < this.simulation.alphaMin();
  }

  placeOf(id: number): Point {
    const { x = 0, y = 0 } = this.bodies.get(id) ?? {};
    return { x: (x * this.hopM) / HOP, y: (y * this.hopM) / HOP };
  }

  update(
    loose: readonly number[],
    known: ReadonlyMap<number, Point>,
    all: readonly MapLink[],
  ): void {
    const links = all.filter(({ a, b }) => !known.has(a) || !known.has(b));
    const graph = graphOf(loose, links);
    const size = loose.length + links.length;
    const isFresh = size > REGROWTH * this.sketchedSize;
    if (isFresh) {
      this.sketchedSize = size;
      this.hopM = usualLinkM(all, known);
      this.bodies.clear();
    }
    const anchors = new Map(
      [...known].map(([id, { x, y }]) => [
        id,
        { x: (x * HOP) / this.hopM, y: (y * HOP) / this.hopM },
      ]),
    );
    const given = [...graph]
      .map(([id, { length }]) => `${id} ${length} ${cellOf(anchors.get(id))}`)
      .join();
    if (given === this.given) return;
    this.given = given;
    this.bodies = this.bodiesFor(graph, anchors);
    const pull = ({ home }: Body): number => (home ? 0.03 : 0);
    const springs = links.map(({ a, b }) => ({
      source: this.bodies.get(a) as Body,
      target: this.bodies.get(b) as Body,
    }));
    this.simulation
      .force('link', null)
      .nodes([...this.bodies.values()])
      .force('link', forceLink(springs).distance(HOP))
      .force(
        'spread',
        forceManyBody()
          .strength(-2 * HOP)
          .distanceMax(5 * HOP),
      )
      .force('x', forceX<Body>(({ home }) => home?.x ?? 0).strength(pull))
      .force('y', forceY<Body>(({ home }) => home?.y ?? 0).strength(pull))
      .alpha(Math.max(this.simulation.alpha(), isFresh ? 0.5 : NUDGE_ALPHA));
  }

  /** A big layout takes seconds, so it is worked on in slices. */
  work(budgetMs: number): void {
    const untilMs = performance.now() + budgetMs;
    while (!this.isSettled && performance.now() < untilMs) this.simulation.tick();
  }

  private bodiesFor(graph: Graph, anchors: ReadonlyMap<number, Point>): Map<number, Body> {
    const bodies = new Map<number, Body>();
    for (const id of graph.keys()) {
      const [anchor, former] = [anchors.get(id), this.bodies.get(id)];
      if (anchor) bodies.set(id, { ...anchor, fx: anchor.x, fy: anchor.y });
      else if (former) bodies.set(id, { x: former.x, y: former.y, home: former.home });
    }
    // Newcomers start beside the neighbours that have a place.
    for (const id of hopsFrom(graph, [...bodies.keys()]).keys()) {
      const near = (graph.get(id) ?? []).flatMap((next) => bodies.get(next) ?? []);
      if (!bodies.has(id)) bodies.set(id, beside(near, id));
    }
    // What is tied to a known place goes where that takes it.
    for (const id of hopsFrom(graph, [...anchors.keys()]).keys()) delete bodies.get(id)?.home;
    addIslands(graph, bodies, [...anchors.values(), ...bodies.values()]);
    return bodies;
  }
}

function graphOf(ids: readonly number[], links: readonly MapLink[]): Graph {
  const graph = new Map<number, number[]>(ids.map((id) => [id, []]));
  const join = (from: number, to: number): unknown =>
    graph.get(from)?.push(to) ?? graph.set(from, [to]);
  for (const { a, b } of links) {
    join(a, b);
    join(b, a);
  }
  return graph;
}

function usualLinkM(links: readonly MapLink[], known: ReadonlyMap<number, Point>): number {
  const lengths = links.flatMap(({ a, b }) => {
    const [from, to] = [known.get(a), known.get(b)];
    return from && to ? distance(from, to) : [];
  });
  return lengths.sort((a, b) => a - b)[lengths.length >> 1] || DEFAULT_HOP_M;
}

/** Changes when a node has moved enough to matter. */
function cellOf(anchor?: Point): string {
  return anchor ? `${Math.round((4 * anchor.x) / HOP)} ${Math.round((4 * anchor.y) / HOP)}` : '';
}

/** The id picks a direction, so that two newcomers do not start on one spot. */
function beside(points: readonly Point[], id: number): Point {
  const { left, right, bottom, top } = boundsOf(points);
  return { x: (left + right + HOP * Math.cos(id)) / 2, y: (bottom + top + HOP * Math.sin(id)) / 2 };
}

/** Groups with no link to anything placed go in rows to the south of it, largest first. */
function addIslands(graph: Graph, bodies: Map<number, Body>, placed: readonly Point[]): void {
  const [islands, seen] = [[] as Map<number, Point>[], new Set(bodies.keys())];
  for (const start of graph.keys()) {
    if (seen.has(start)) continue;
    const island = sketch(graph, start);
    for (const id of island.keys()) seen.add(id);
    islands.push(island);
  }
  const { left, right, bottom } = boundsOf(placed);
  const rowEnd = Math.max(right, left + 2 * HOP * Math.sqrt(graph.size));
  const corner = { x: left, y: bottom - HOP };
  let rowBottom = corner.y;
  for (const island of islands.sort((a, b) => b.size - a.size)) {
    const box = boundsOf([...island.values()]);
    if (corner.x > rowEnd) Object.assign(corner, { x: left, y: rowBottom - HOP });
    for (const [id, { x, y }] of island) {
      const home = { x: corner.x + HOP * (x - box.left), y: corner.y + HOP * (y - box.top) };
      bodies.set(id, { ...beside([home], id), home });
    }
    corner.x += HOP * (box.right - box.left + 1.5);
    rowBottom = Math.min(rowBottom, corner.y - HOP * (box.top - box.bottom));
  }
}
