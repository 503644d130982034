import { bestLinks } from '../link-grade.js';
import type { Fleet } from './fleet.js';
import type { NodeView } from './view.js';

/**
 * The fleet as a NetworkGraph (netjson.org). Links have a direction, as each end has its own cost,
 * and only nodes that are online vouch for theirs.
 */
export function networkGraph(fleet: Fleet, version: string): object {
  const nodes = new Map<number, object>();
  const links: object[] = [];
  for (const { node, state } of fleet.reports()) {
    nodes.set(node.id, graphNode(node));
    if (!state || node.health !== 'online') continue;
    for (const { link, grade } of bestLinks(state.neighbors, state.radios)) {
      const { id, cost, radio, quality, rttMs, rssiDbm } = link;
      const properties = { radio, grade, quality, rttMs, rssiDbm };
      links.push({ source: String(node.id), target: String(id), cost, properties });
      // Both ends of a link must be listed, even one that has never reported.
      if (!nodes.has(id)) nodes.set(id, { id: String(id) });
    }
  }
  return {
    type: 'NetworkGraph',
    protocol: 'forehop',
    version,
    metric: 'cost',
    label: fleet.network,
    nodes: [...nodes.values()],
    links,
  };
}

function graphNode({ id, name, health, troubles, role, head, via, position }: NodeView): object {
  const location = position && { lat: position.latitudeDeg, lng: position.longitudeDeg };
  return {
    id: String(id),
    label: name,
    properties: { health, troubles, role, head, via, location },
  };
}
