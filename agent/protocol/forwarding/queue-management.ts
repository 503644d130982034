// What bounds a flow's queue in time: the verdict on each packet as it leaves.
import { markCongested } from '../../../codecs/ip/ecn.js';
import type { Link } from '../link/link.js';
import type { Packet } from '../link/packet.js';
import { isBackground, PORTS } from './datagram.js';
import type { Bucket } from './flow-queue.js';
import type { Flow } from './flow.js';

/** CoDel's target, which on a slow link is the time of some frames. A radio's delay varies more than a wire's. */
const TARGET = { leastMs: 20, frames: 4 };
/** Linux's 802.11 stack allows this much to a station that gets less than this rate, as its turns come in bursts. */
const CROWDED = { targetMs: 50, belowBps: 6e6 };
/** A reserved flow was promised its rate, so it is cut only when the link is far from keeping that promise. */
const RESERVED_TARGETS = 25;
/** The interval is this many targets, or the path's round trip if that is longer. */
const INTERVAL_TARGETS = 10;
/** CoDel is slow to catch a sender that ignores it, so while it is dropping nothing this old goes on. */
const CEILING_INTERVALS = 0.5;
/** A radio whose frames wait the first share of an interval is jammed, and drops what has waited the second. */
const JAM = { lagIntervals: 0.5, intervals: 1 };
/** The backlog of a repair is not congestion. It gets this long to drain. */
const GRACE_TARGETS = 100;

/** False if the packet must be dropped. One whose sender understands ECN is marked instead. */
export function passes(
  flow: Flow,
  bucket: Bucket,
  link: Link,
  packet: Packet,
  nowMs: number,
): boolean {
  const [{ codel, packets, bytes }, { route }] = [bucket, flow];
  const { iface, quality } = link;
  // It waits for its turn by design, and if dropped would only be sent again.
  if (isBackground(flow) && packets.length === 0) return true;
  const plainMs = Math.max(TARGET.leastMs, TARGET.frames * link.slowness * iface.fullFrameMs);
  const isCrowded = iface.hiddenFadingDb > 0 && (link.capacityBps ?? 0) < CROWDED.belowBps;
  const bestEffortMs = Math.max(plainMs, isCrowded ? CROWDED.targetMs : 0);
  const targetMs = flow.isReserved ? RESERVED_TARGETS * plainMs : bestEffortMs;
  const intervalMs = Math.max(INTERVAL_TARGETS * plainMs, (2 * (route?.delayUs ?? 0)) / 1000);
  const sojournMs = nowMs - packet.queuedAtMs;
  const isTooOld = sojournMs > targetMs + CEILING_INTERVALS * intervalMs;

  // On a jammed channel many short queues, ours and our neighbours', add up, and none of them drains.
  if (
    sojournMs > targetMs + JAM.intervals * intervalMs &&
    !flow.isReserved &&
    iface.lagMs > JAM.lagIntervals * intervalMs
  )
    return false;

  // A queue that a failing link has built will be moved or drained.
  if (sojournMs >= targetMs && (flow.released || quality.retriesRising(nowMs)))
    flow.repairedAtMs = nowMs;
  const isExcused = nowMs - flow.repairedAtMs < GRACE_TARGETS * plainMs;
  // Dropping from a queue of less than a frame would only leave the link idle.
  const isShort = packets.length === 0 || (bytes <= iface.traits.mtuBytes && !isTooOld);
  const isAboveTarget = sojournMs >= targetMs && !isExcused && !isShort;
  const isSignalled = codel.shouldSignal(isAboveTarget, intervalMs, nowMs);
  if (codel.isDropping && isTooOld) return false;
  if (!isSignalled) return true;

  const marked = flow.port === PORTS.ip ? markCongested(packet.data.payload) : undefined;
  if (marked) packet.data.payload = marked;
  return !!marked;
}
