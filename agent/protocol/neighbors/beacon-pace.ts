// How often beacons come. Both their senders and those who wait for them reckon with it.
import { visitLinks } from '../../../codecs/mesh/beacon-fields.js';
import type { RadioInterface } from '../link/radio-interface.js';
import type { NeighborTable } from './neighbor-table.js';

/** `blind` is for links that fade on a radio with no RSSI, which has nothing but beacons to go by. */
export const INTERVAL_MS = { blind: 160, fastest: 250, moving: 1000, slowest: 4000 };
/** How often a node looks for news to tell, and for neighbours that have fallen silent. */
export const REVIEW_MS = 1000;
/** The share of a channel that the beacons of all nodes on it may take together. */
const AIRTIME_SHARE = 0.03;

/**
 * The shortest interval that keeps to the share. A broadcast keeps more nodes waiting than can read
 * it, so those two hops away count too.
 */
export function affordableMs(
  iface: RadioInterface,
  neighbors: NeighborTable,
  beaconBytes: number,
): number {
  const senders = new Set([iface.ownId]);
  for (const id of iface.traits.shared ? iface.links.keys() : []) {
    senders.add(id);
    const links = neighbors.get(id)?.advertised?.links;
    if (links) visitLinks(links, (other, heard) => heard > 0 && senders.add(other));
  }
  return (iface.broadcastMs(beaconBytes) * senders.size) / AIRTIME_SHARE;
}
