// How often beacons come. Both their senders and those who wait for them reckon with it.
import { visitLinks } from '../../../codecs/mesh/beacon-fields.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import type { Velocity } from '../../../hal/position.js';
import type { RadioInterface } from '../link/radio-interface.js';
import { clamp } from '../support/numbers.js';
import { STILL_MPS } from './course.js';
import type { NeighborTable } from './neighbor-table.js';

/**
 * `blind` is for links that fade on a radio with no RSSI, which has nothing but beacons to go by.
 * `fallback` is just short enough to keep a NAT's mapping, which may last only 30 s.
 */
export const INTERVAL_MS = {
  blind: 160,
  fastest: 250,
  moving: 1000,
  slowest: 4000,
  fallback: 20_000,
};
/** How often a node looks for news to tell, and for neighbours that have fallen silent. */
export const REVIEW_MS = 1000;
/** The share of a channel that the beacons of all nodes on it may take together. */
const AIRTIME_SHARE = 0.03;
/** A beacon is due after this much relative motion, so that the pace rises from where noise ends. */
const STEP_M = (STILL_MPS * INTERVAL_MS.slowest) / 1000;
/** By node id, and all 0 between counts. In a crowd, each id comes up many times. */
const isCounted = new Uint8Array(MAX_NODE_ID + 1);
const AT_REST: Velocity = { eastMps: 0, northMps: 0 };

/**
 * The interval that motion asks for. As in TDR, it follows the fastest neighbour on the radio as
 * seen from here. `told` is the velocity in our last beacon. Neighbours reckon and aim by that, so
 * straying from it counts as motion too. A node that tells no position is taken to be at rest, and
 * so are the nodes that a radio with no neighbours has yet to find.
 */
export function motionIntervalMs(
  iface: RadioInterface,
  neighbors: NeighborTable,
  ours = AT_REST,
  told = AT_REST,
): number {
  const relativeMps = ({ eastMps, northMps } = AT_REST): number =>
    Math.hypot(eastMps - ours.eastMps, northMps - ours.northMps);
  let fastestMps = Math.max(relativeMps(told), iface.links.size > 0 ? 0 : relativeMps());
  for (const id of iface.links.keys())
    fastestMps = Math.max(fastestMps, relativeMps(neighbors.get(id)?.advertised?.fix));
  return clamp((1000 * STEP_M) / fastestMps, INTERVAL_MS.moving, INTERVAL_MS.slowest);
}

/**
 * The shortest interval that keeps to the share. A broadcast keeps more nodes waiting than can read
 * it, so those two hops away count too.
 */
export function affordableMs(
  iface: RadioInterface,
  neighbors: NeighborTable,
  beaconBytes: number,
): number {
  const senders = iface.traits.shared ? countSenders(iface, neighbors) : 1;
  return (iface.broadcastMs(beaconBytes) * Math.max(senders, iface.crowd.size + 1)) / AIRTIME_SHARE;
}

function countSenders(iface: RadioInterface, neighbors: NeighborTable): number {
  const senders: number[] = [];
  const note = (id: number, heard = 1): void => {
    if (heard === 0 || isCounted[id]) return;
    isCounted[id] = 1;
    senders.push(id);
  };
  note(iface.ownId);
  for (const id of iface.links.keys()) {
    note(id);
    const links = neighbors.get(id)?.advertised?.links;
    if (links) visitLinks(links, note);
  }
  for (const id of senders) isCounted[id] = 0;
  return senders.length;
}
