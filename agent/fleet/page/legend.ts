import { html, hue, svg } from './dom.js';
import { drawNodeShape } from './node-layer.js';

/** One entry of a legend. The sample is drawn around the origin, in 26 by 16 pixels. */
export function legendKey(text: string, sample: SVGElement): HTMLElement {
  const box = { viewBox: '-13 -8 26 16', width: 26, height: 16, 'aria-hidden': 'true' };
  return html('li', {}, svg('svg', box, sample), text);
}

export function sampleLine(kind: string): SVGElement {
  return svg('path', { class: kind, d: 'M-10 0H10' });
}

function sampleNode(kind: string): SVGElement {
  return svg('g', { class: `node ${kind}`, transform: 'scale(0.58)' }, ...drawNodeShape());
}

/** The samples carry the map's own classes, so the two cannot drift apart. */
export function mapLegend(): HTMLElement {
  const cluster = { class: 'cluster', style: hue(2), 'stroke-width': 15, d: 'M-5 0H5' };
  return html(
    'ul',
    { class: 'legend', 'aria-label': 'Legend' },
    legendKey('Node', sampleNode('member')),
    legendKey('Cluster head', sampleNode('head')),
    legendKey('Flow’s end', sampleNode('end')),
    legendKey('Dead', sampleNode('dead')),
    legendKey('Cluster', svg('path', cluster)),
    legendKey('Good link', sampleLine('link good')),
    legendKey('Weak', sampleLine('link weak')),
    legendKey('About to break', sampleLine('link failing')),
    legendKey('Chosen flow', sampleLine('flow chosen')),
    legendKey('Its last path', sampleLine('flow former')),
    legendKey('Other flows', sampleLine('flow other')),
    legendKey('Obstacle', sampleLine('obstacle')),
  );
}
