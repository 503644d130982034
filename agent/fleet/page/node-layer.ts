import { setAttributes, svg } from './dom.js';
import type { MapFlow, MapNode } from './snapshot.js';

/** An id does not fit in a smaller node. */
const LABELLED_RADIUS_PX = 8;
const FULL_RADIUS_PX = 11;
const MIN_RADIUS_PX = 2.5;
/** Among small nodes, this many in trouble are drawn large. More would bury the map. */
const MAX_ENLARGED = 60;
const MAX_NAME_LENGTH = 14;

/** What decides a node's shapes. A state differs in shape too, and never in colour alone. */
export interface NodeLook extends Pick<MapNode, 'role' | 'trouble' | 'isGuessed' | 'isSelected'> {
  /** Written in it and under it. */
  readonly label?: string;
  readonly caption?: string;
}

export function drawNodeShape(look: NodeLook): SVGElement[] {
  const { role, trouble, isGuessed, isSelected, label, caption } = look;
  const body =
    role === 'head'
      ? svg('rect', { class: 'body', x: -10.5, y: -10.5, width: 21, height: 21, rx: 4 })
      : svg('circle', { class: 'body', r: FULL_RADIUS_PX });
  return [
    isSelected && svg('circle', { class: 'halo', r: 19 }),
    isGuessed && svg('circle', { class: 'guess', r: 15.5 }),
    body,
    role === 'dead' && svg('path', { class: 'cross', d: 'M-11 -11L11 11M11 -11L-11 11' }),
    label && svg('text', { 'font-size': Math.min(11, 28 / label.length) }, label),
    caption && svg('text', { class: 'caption', y: 22 }, caption),
    role === 'stale' ? drawBadge('?') : role !== 'dead' && trouble && drawBadge('!'),
  ].filter((part) => part instanceof SVGElement);
}

function drawBadge(sign: string): SVGElement {
  const shape = sign === '!' ? svg('path', { d: 'M0 -8L8 6H-8Z' }) : svg('circle', { r: 6.5 });
  const place = { class: 'badge', transform: 'translate(10 -10)' };
  return svg('g', place, shape, svg('text', { y: 0.5 }, sign));
}

/** Nodes shrink as they crowd. */
export function nodeRadiusPx(areaPx: number, nodes: number): number {
  return Math.min(FULL_RADIUS_PX, Math.max(MIN_RADIUS_PX, Math.sqrt(areaPx / nodes) / 8));
}

interface Mark {
  readonly element: SVGElement;
  /** What its children were drawn from. */
  drawn?: string;
}

/** Keeps each node's element from one drawing to the next, so that its tooltip survives. */
export class NodeLayer {
  readonly element = svg('g');
  private readonly small = this.element.appendChild(svg('g'));
  private readonly large = this.element.appendChild(svg('g'));
  private marks = new Map<number, Mark>();

  draw(nodes: readonly MapNode[], flows: readonly MapFlow[], radiusPx: number): void {
    const parts = partsInFlows(flows.filter(({ isChosen }) => isChosen));
    const isTroubleRare = nodes.filter(({ trouble }) => trouble).length <= MAX_ENLARGED;
    const former = this.marks;
    this.marks = new Map();
    for (const node of nodes) {
      const mark = former.get(node.id) ?? { element: svg('g', { 'data-node': node.id }) };
      const part = parts.get(node.id) ?? '';
      const standsOut = part || node.isSelected || (node.trouble && isTroubleRare);
      const sizePx = standsOut ? Math.max(radiusPx, LABELLED_RADIUS_PX) : radiusPx;
      this.place(mark, node, part, sizePx);
      this.marks.set(node.id, mark);
    }
    for (const [id, { element }] of former) if (!this.marks.has(id)) element.remove();
  }

  private place(mark: Mark, node: MapNode, part: string, sizePx: number): void {
    const { id, role, trouble, isGuessed, isSelected, name, x, y } = node;
    const isSmall = sizePx < LABELLED_RADIUS_PX;
    const scale = (sizePx / FULL_RADIUS_PX).toFixed(2);
    setAttributes(mark.element, {
      class: `node ${role} ${part} ${isSmall ? 'small' : ''} ${trouble ? 'troubled' : ''}`,
      transform: `translate(${x.toFixed(1)} ${y.toFixed(1)}) scale(${scale})`,
    });
    const layer = isSmall ? this.small : this.large;
    if (mark.element.parentNode !== layer) layer.append(mark.element);
    const caption = sizePx === FULL_RADIUS_PX && name ? shorten(name) : undefined;
    const look = isSmall
      ? { role, trouble }
      : { role, trouble, isGuessed, isSelected, label: String(id), caption };
    const tip = describe(node);
    const drawn = JSON.stringify([look, tip]);
    if (drawn === mark.drawn) return;
    mark.drawn = drawn;
    mark.element.replaceChildren(svg('title', {}, tip), ...drawNodeShape(look));
  }
}

function partsInFlows(flows: readonly MapFlow[]): Map<number, 'relay' | 'end'> {
  const parts = new Map<number, 'relay' | 'end'>();
  for (const { path } of flows) for (const id of path) parts.set(id, 'relay');
  for (const { source, destination } of flows) parts.set(source, 'end').set(destination, 'end');
  return parts;
}

function shorten(name: string): string {
  const letters = [...name];
  return letters.length > MAX_NAME_LENGTH
    ? `${letters.slice(0, MAX_NAME_LENGTH - 1).join('')}…`
    : name;
}

function describe({ id, name, role, head, trouble }: MapNode): string {
  const node = name ? `Node ${id} (${name})` : `Node ${id}`;
  if (trouble) return `${node}: ${trouble}`;
  if (role === 'dead') return `${node}, dead`;
  if (role === 'head') return `${node}, cluster head`;
  return head === undefined ? node : `${node}, ${role} in the cluster of node ${head}`;
}
