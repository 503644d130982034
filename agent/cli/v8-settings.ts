// V8's defaults suit a browser tab. The library leaves them alone, but `forehop run` owns its process.
import { setFlagsFromString } from 'node:v8';
import { DeviceError } from '../../radios/device.js';
import { loadLibc } from '../../radios/linux/libc.js';
import type { MeshNode } from '../protocol/mesh-node.js';

const NODE_VERSION = parseInt(process.versions.node);

/** The code of a repair may go unused for days, and must then not need compiling again. */
const KEEP_CODE = '--no-flush-bytecode';
/** Code that runs seldom is out of the processor's caches each time, and there bytecode is the quicker. */
const NO_BASELINE = '--no-sparkplug';
/** A node that only sends beacons gains nothing from V8's optimisers, or from a large young generation. */
const QUIET = ['--no-maglev', '--no-turbofan', '--semi-space-growth-factor=1'];
const BUSY = ['--turbofan', '--semi-space-growth-factor=2'];
/** Node 20 has no middle tier, so its top one must start early and take small bites. Later versions lack these flags. */
const BUSY_ON_NODE_20 = [
  '--interrupt-budget=10000',
  '--ticks-before-optimization=1',
  '--max-inlined-bytecode-size-cumulative=200',
];
/** One call is more than this, and the beacons of a whole neighbourhood are less. */
const BUSY_FROM = { frames: 200, withinMs: 5000 };

/** To be called before the agent's code is loaded, which would otherwise enlarge the heap for good. */
export function startSmall(): void {
  setFlags([KEEP_CODE, NO_BASELINE, ...QUIET]);
}

/** Reading the agent's code takes megabytes that the C library would otherwise keep. */
export function giveBackStartUpMemory(): void {
  try {
    loadLibc().trim();
  } catch (error) {
    // Where native code does not load, the agent does without.
    if (!(error instanceof DeviceError)) throw error;
  }
}

/** From the first time that the node is busy, speed counts for more than memory. */
export function speedUpWhenBusy(node: Pick<MeshNode, 'clock' | 'onFrame'>): void {
  let [frames, sinceMs] = [0, -Infinity];
  const stop = node.onFrame(() => {
    const nowMs = node.clock.nowMs();
    if (nowMs - sinceMs > BUSY_FROM.withinMs) [frames, sinceMs] = [0, nowMs];
    if (++frames < BUSY_FROM.frames) return;
    stop();
    setFlags([...BUSY, ...(NODE_VERSION === 20 ? BUSY_ON_NODE_20 : [])]);
  });
}

function setFlags(flags: readonly string[]): void {
  for (const flag of flags) setFlagsFromString(flag);
}
