/** The weight of a frame in a station's average signal, as in Linux. */
const SIGNAL_SMOOTHING = 1 / 8;

/** What a MAC knows of another station, and `iw station dump` would print. */
export interface StationEntry {
  /** The average over the frames that got through, whoever they were for. */
  marginDb: number;
  heardAtMs: number;
  /** The rate of the last frame's first try. */
  bitrateBps: number;
  frames: number;
  retries: number;
  failures: number;
}

/** It has at most one entry for each other radio of the channel. */
export class StationTable {
  readonly entries = new Map<number, StationEntry>();

  of(id: number): StationEntry {
    let entry = this.entries.get(id);
    if (entry) return entry;
    entry = {
      marginDb: 0,
      heardAtMs: -Infinity,
      bitrateBps: 0,
      frames: 0,
      retries: 0,
      failures: 0,
    };
    this.entries.set(id, entry);
    return entry;
  }

  heard(id: number, marginDb: number, nowMs: number): void {
    const entry = this.of(id);
    const weight = entry.heardAtMs === -Infinity ? 1 : SIGNAL_SMOOTHING;
    entry.marginDb += weight * (marginDb - entry.marginDb);
    entry.heardAtMs = nowMs;
  }
}
