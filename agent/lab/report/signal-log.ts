import type { StatusOf } from './frame.js';
import type { Hop, Reading, SignalSample } from './recording.js';

/** A link is followed for this many samples after flows have left it, to show what they escaped. */
const TRAIL_SAMPLES = 30;

/** Reads the RSSI of the links that carry flows. */
export class SignalLog {
  readonly hops: Hop[] = [];
  private readonly places = new Map<string, number>();
  private readonly followed = new Map<string, { from: number; to: number; samplesLeft: number }>();

  sample(atMs: number, paths: readonly (readonly number[])[], statusOf: StatusOf): SignalSample {
    for (const path of paths) this.follow(path);
    const readings: Reading[] = [];
    for (const [key, link] of this.followed) {
      const { from, to } = link;
      if (link.samplesLeft-- === 0) this.followed.delete(key);
      // A node remembers the last signal of a dead neighbour, which would chart as a healthy link.
      if (!statusOf(to)) continue;
      for (const { id, radio, up, rssiDbm } of statusOf(from)?.neighbors ?? []) {
        if (id !== to || !up || rssiDbm === undefined) continue;
        readings.push([this.placeOf({ from, to, radio }), rssiDbm]);
      }
    }
    return { atMs, readings };
  }

  private follow(path: readonly number[]): void {
    path.forEach((from, at) => {
      const to = path[at + 1];
      if (to) this.followed.set(`${from} ${to}`, { from, to, samplesLeft: TRAIL_SAMPLES });
    });
  }

  private placeOf(hop: Hop): number {
    const key = `${hop.from} ${hop.to} ${hop.radio}`;
    const place = this.places.get(key) ?? this.hops.push(hop) - 1;
    this.places.set(key, place);
    return place;
  }
}
