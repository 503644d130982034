import type { Treatment } from './treatment.js';

/** A packet, as an application gets it. */
export interface Datagram {
  readonly from: number;
  readonly port: number;
  readonly payload: Uint8Array;
  readonly hops: number;
  /** It was sent to every node. */
  readonly broadcast: boolean;
  /** What its sender asked for, if anything, so that a reply can ask for the same. */
  readonly treatment?: Treatment;
}

/** Ports below this one are Forehop's own. */
export const FIRST_APPLICATION_PORT = 16;
export const PORTS = {
  ip: 0,
  ping: 1,
  prefixes: 2,
  udp: 3,
  reports: 4,
  duplicateIds: 5,
  names: 6,
  speed: 7,
} as const;

/** Nodes' reports on themselves travel in the lowest class, and are not themselves reported. */
export function isBackground({ port }: { readonly port: number }): boolean {
  return port === PORTS.reports;
}
