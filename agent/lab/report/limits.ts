/** The bounds on a recording. firmware-docs/reference/report.md lists them for users. */
export const LIMITS = {
  /** RSSI is read at each tick, and the map at every few. */
  ticks: 1200,
  minTickMs: 100,
  frames: 600,
  /** Nodes, summed over all frames. This bounds the time spent asking for their status. */
  nodeRows: 40_000,
  /** Nodes and links, summed over all frames. */
  mapRows: 250_000,
  linksPerFrame: 10_000,
  readings: 100_000,
  flows: 200,
  pathChanges: 10_000,
  outages: 5000,
} as const;
