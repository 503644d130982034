/**
 * What a release can do beyond 0.1.0, each with its bit in the mask that a `hello` carries. A bit
 * keeps its meaning for good, because releases that are years apart share a mesh.
 */
export const CAPABILITY_BITS = {
  /** The peer takes a requested acknowledgement delay, longer spans and padded probes. */
  ackFrequency: 0,
  /** The peer honours link classes, priorities and deadlines, and removes second copies. */
  trafficClasses: 1,
  /** The peer's radio can afford Poly1305's whole tag. Two that both can take no unicast without it. */
  fullTags: 2,
  /** The peer reads the message that carries a long packet under one fixed header. */
  bulk: 3,
} as const;

export type Capability = keyof typeof CAPABILITY_BITS;

/** The mask of a peer whose `hello` has none. */
export const NO_CAPABILITIES = 0;

/** This release has every capability that it can name, but not every radio has room for full tags. */
export function ownCapabilities(hasFullTags: boolean): number {
  return Object.entries(CAPABILITY_BITS)
    .filter(([name]) => hasFullTags || name !== 'fullTags')
    .reduce((mask, [, bit]) => (mask | (1 << bit)) >>> 0, NO_CAPABILITIES);
}

export function hasCapability(mask: number, capability: Capability): boolean {
  return (mask & (1 << CAPABILITY_BITS[capability])) !== 0;
}
