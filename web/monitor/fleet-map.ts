import type { Place } from '../../hal/position.js';
import { formatPath } from '../../agent/fleet/event-text.js';
import { html } from '../common/dom.js';
import type { Child } from '../common/dom.js';
import { counted, formatSpan } from '../common/format.js';
import { boundsOf, distance } from '../common/geometry.js';
import { legendKey, mapLegend, sampleLine, sampleNode } from '../common/legend.js';
import { NetworkMap } from '../common/map.js';
import type { MapListener } from '../common/map.js';
import type { MapTrail, Point, Snapshot } from '../common/snapshot.js';
import { attributionOf, basemapLayer } from './basemap.js';
import type { Fleet } from './fleet.js';
import { Ground } from './ground.js';
import { nodeLabel } from './parts.js';
import { patch } from './patch.js';
import { figuresOf, flowsOf, lastReroute, linksOf, REROUTE_MS } from './scene.js';
import type { Figure } from './scene.js';
import { leadingTo, trailKeys, Trails } from './trails.js';

/** A larger fleet jumps to its new places, since it cannot be drawn often enough to glide. */
const MAX_GLIDING_NODES = 100;
const FRAME_MS = 40;
/** Each frame of a glide covers this share of the way that is left. */
const GLIDE_SHARE = 0.2;
/** A node glides only between these distances. Less is not seen, and more is not driving. */
const [MIN_GLIDE_M, MAX_GLIDE_M] = [0.3, 5000];
const LAYOUT_SLICE_MS = 12;

export interface FleetMapListener {
  pick(id?: number): void;
  move(id: number, to: Place): void;
  /** There is something new to draw. */
  changed(): void;
}

/** The live map, and the notices that lie over it. */
export class FleetMap implements MapListener {
  private readonly map: NetworkMap;
  private readonly ticker = html('p', { class: 'ticker' });
  readonly element: HTMLElement;
  private readonly trails: Trails;
  private readonly notices = html('div', { class: 'notices' });
  private readonly ground = new Ground();
  private scene: Pick<Snapshot, 'links' | 'flows'> = { links: [], flows: [] };
  private trailsByNode = new Map<number, MapTrail>();
  /** What the map's tiles were made from, as JSON. */
  private basemap?: string;
  private figures: Figure[] = [];
  /** Where the nodes were last drawn. */
  private points = new Map<number, Point>();
  private timer?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly fleet: Fleet,
    private readonly listener: FleetMapListener,
    timeBar: HTMLElement,
  ) {
    this.trails = new Trails(fleet, listener.changed);
    const bar = html('div', { class: 'map-bar' }, drawLegend(), ...this.trails.controls);
    this.map = new NetworkMap(bar, this);
    this.map.stage.append(this.notices);
    const card = { class: 'card atlas', 'aria-label': 'Map' };
    this.element = html('section', card, this.ticker, this.map.element, timeBar);
  }

  get canMove(): boolean {
    return this.fleet.demo !== undefined;
  }

  pick(id?: number): void {
    this.listener.pick(id);
  }

  move(id: number, to: Point): void {
    this.listener.move(id, this.ground.projection.placeAt(to));
  }

  reveal(id: number): void {
    this.map.reveal(id);
  }

  draw(): void {
    const { fleet, ground } = this;
    const links = linksOf(fleet);
    // A dead node's last links still hold it in its place in a layout.
    ground.update(fleet, links);
    const guesses = ground.known.size > 0 && ground.known.size < fleet.nodes.size;
    this.figures = figuresOf(fleet).map((one) => ({
      ...one,
      isGuessed: guesses && !ground.known.has(one.id),
    }));
    const dead = new Set(this.figures.filter(({ role }) => role === 'dead').map(({ id }) => id));
    const live = links.filter(({ a, b }) => !dead.has(a) && !dead.has(b));
    this.scene = { links: live, flows: flowsOf(fleet) };
    this.trailsByNode = this.trails.on(ground.projection);
    this.layTiles();
    this.element.classList.toggle('trailing', fleet.view.trailMinutes > 0);
    this.element.classList.toggle('surveying', fleet.view.showsSignal);
    this.element.classList.toggle('guessing', guesses);
    this.element.classList.toggle('movable', this.canMove);
    patch(this.ticker, ...drawLastReroute(fleet));
    patch(this.notices, ...drawNotices(fleet, ground));
    if (!this.glides || this.timer === undefined) this.paint();
    this.timer ??= setTimeout(() => this.animate(), FRAME_MS);
  }

  /** A fleet of which no position is known would be drawn at a false place on a map. */
  private layTiles(): void {
    const basemap = this.ground.known.size > 0 ? this.fleet.basemap : undefined;
    if (JSON.stringify(basemap) === this.basemap) return;
    this.basemap = JSON.stringify(basemap);
    this.map.setBasemap(basemap && basemapLayer(basemap), basemap && attributionOf(basemap));
  }

  private get glides(): boolean {
    if (this.fleet.past || this.figures.length > MAX_GLIDING_NODES) return false;
    return !matchMedia('(prefers-reduced-motion)').matches;
  }

  private animate(): void {
    const { layout } = this.ground;
    layout.work(LAYOUT_SLICE_MS);
    const isMoving = this.glides && !document.hidden && this.paint();
    const isDone = !isMoving && layout.isSettled;
    this.timer = isDone ? undefined : setTimeout(() => this.animate(), FRAME_MS);
  }

  /** Says whether any node has further to go. */
  private paint(): boolean {
    const { ground, glides } = this;
    let isMoving = false;
    const nodes = this.figures.map((figure) => {
      const [from, to] = [this.points.get(figure.id), ground.of(figure.id)];
      const wayM = from && glides ? distance(from, to) : 0;
      if (!from || wayM < MIN_GLIDE_M || wayM > MAX_GLIDE_M) return { ...figure, ...to };
      isMoving = true;
      const [x, y] = [
        from.x + GLIDE_SHARE * (to.x - from.x),
        from.y + GLIDE_SHARE * (to.y - from.y),
      ];
      return { ...figure, x, y };
    });
    this.points = new Map(nodes.map((node) => [node.id, node]));
    const framed = nodes.filter(({ id, isSelected }) => isSelected || !ground.astray.has(id));
    this.map.follow(boundsOf(framed), ground.known.size > 1, ground.projection);
    const trails = nodes.flatMap((node) => {
      const trail = this.trailsByNode.get(node.id);
      return trail ? [ground.known.has(node.id) ? leadingTo(trail, node) : trail] : [];
    });
    this.map.draw({ ...this.scene, nodes, trails, obstacles: [] });
    return isMoving;
  }
}

function drawLegend(): HTMLElement {
  const nodeKeys = [
    legendKey('Warning', sampleNode({ role: 'member', trouble: 'any' })),
    legendKey('Stale', sampleNode({ role: 'stale' })),
    legendKey('Offline', sampleNode({ role: 'dead' })),
    legendKey('No position', sampleNode({ role: 'member', isGuessed: true })),
  ];
  return mapLegend(nodeKeys, [legendKey('Flow in focus', sampleLine('flow chosen'))], trailKeys());
}

function drawLastReroute(fleet: Fleet): Child[] {
  const last = lastReroute(fleet);
  if (!last?.node || !last.reroute) return ['No reroute lately.'];
  const ageMs = fleet.nowMs - last.atMs;
  const when = html(
    'strong',
    { class: ageMs < REROUTE_MS ? 'fresh' : '' },
    `Rerouted ${formatSpan(ageMs)} ago`,
  );
  // The map shows the path, and a long one would leave no room for the cause.
  const text = last.text.replace(` to ${formatPath(last.reroute.path)}`, '');
  return [when, ...nodeLabel(last.node, fleet), ` ${text}`];
}

function drawNotices(fleet: Fleet, { known, astray }: Ground): HTMLElement[] {
  if (fleet.nodes.size === 0) return [drawWaiting(fleet)];
  const notice = (text: string): HTMLElement => html('p', { class: 'aside' }, text);
  return [
    known.size === 0 && notice('No node has a position, so they are arranged by their links.'),
    astray.size > 0 &&
      notice(
        `${counted(astray.size, 'node')} far off the map: ${[...astray].slice(0, 5).join(', ')}`,
      ),
  ].filter((one) => one instanceof HTMLElement);
}

function drawWaiting({ latest, isBlind, past }: Fleet): HTMLElement {
  if (past)
    return html('div', { class: 'waiting' }, html('p', {}, 'No node is on record at this time.'));
  const why =
    latest && !isBlind
      ? `The broker has no reports of network “${latest.network}”. A node appears here when it, or any node that it can reach, has this broker in its mqtt setting.`
      : `Waiting for the ${latest ? 'broker' : 'monitor'}.`;
  return html('div', { class: 'waiting' }, html('h2', {}, 'No data yet'), html('p', {}, why));
}
