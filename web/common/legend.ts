// The samples carry the map's own classes, so the two cannot drift apart.
import { html, hue, svg } from './dom.js';
import { drawNodeShape } from './node-layer.js';
import type { NodeLook } from './node-layer.js';

/** One entry of a legend. The sample is drawn around the origin, in 26 by 16 pixels. */
export function legendKey(text: string, sample: SVGElement): HTMLElement {
  const box = { viewBox: '-13 -8 26 16', width: 26, height: 16, 'aria-hidden': 'true' };
  return html('li', {}, svg('svg', box, sample), text);
}

export function sampleLine(kind: string): SVGElement {
  return svg('path', { class: kind, d: 'M-10 0H10' });
}

export function sampleNode(look: NodeLook, part = ''): SVGElement {
  const attributes = { class: `node ${look.role} ${part}`, transform: 'scale(0.58)' };
  return svg('g', attributes, ...drawNodeShape(look));
}

/** What every map shows, with a page's own keys for nodes, for lines and for the rest. */
export function mapLegend(
  nodeKeys: HTMLElement[],
  lineKeys: HTMLElement[],
  lastKeys: HTMLElement[] = [],
): HTMLElement {
  const cluster = { class: 'cluster', style: hue(2), 'stroke-width': 15, d: 'M-5 0H5' };
  return html(
    'ul',
    { class: 'legend', 'aria-label': 'Legend' },
    legendKey('Node', sampleNode({ role: 'member' })),
    legendKey('Cluster head', sampleNode({ role: 'head' })),
    legendKey('Flow’s end', sampleNode({ role: 'member' }, 'end')),
    ...nodeKeys,
    legendKey('Cluster', svg('path', cluster)),
    legendKey('Good link', sampleLine('link good')),
    legendKey('Weak', sampleLine('link weak')),
    legendKey('About to break', sampleLine('link failing')),
    ...lineKeys,
    legendKey('Its last path', sampleLine('flow former')),
    legendKey('Other flows', sampleLine('flow other')),
    legendKey('Obstacle', sampleLine('obstacle')),
    ...lastKeys,
  );
}
