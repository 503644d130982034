import type { PingReply } from '../protocol/traffic/pinger.js';

export type Ping = (to: number, done: (reply?: PingReply) => void) => void;

export interface Trace {
  /** Empty if the far end did not reply. */
  readonly path: readonly number[];
  /** Each with the radio by which the path reaches it, if that is known. */
  readonly hops: readonly {
    readonly node: number;
    readonly radio?: string;
    readonly rttMs?: number;
  }[];
}

/** Finds the path to a node, then the round trip to each node on it, one after another. */
export function trace(ping: Ping, to: number, done: (trace: Trace) => void): void {
  let radios: readonly string[] = [];
  const measure = ({ path, hops }: Trace): void => {
    const node = path[hops.length + 1];
    if (node === undefined) return done({ path, hops });
    const goOn = (reply?: PingReply): void =>
      measure({ path, hops: [...hops, { node, radio: radios[hops.length], rttMs: reply?.rttMs }] });
    // The first ping may wait for a path to be found, so it is the second that counts.
    ping(node, (first) => (first ? ping(node, goOn) : goOn()));
  };
  ping(to, (reply) => {
    radios = reply?.radios ?? [];
    measure({ path: reply?.path ?? [], hops: [] });
  });
}
