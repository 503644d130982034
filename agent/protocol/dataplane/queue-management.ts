// What bounds a flow's queue in time: the verdict on each packet as it leaves.
import { markCongested } from '../../../codecs/ip/ecn.js';
import type { Link } from '../link/link.js';
import type { Packet } from '../link/packet.js';
import { isBackground, PORTS } from './datagram.js';
import type { Bucket } from './flow-queue.js';
import type { ForwardingEntry } from './forwarding-entry.js';

/** A time that is at least `ms`, and on a slow link that of so many full frames. */
interface Span {
  readonly ms: number;
  readonly frames: number;
}

/** CoDel's target. A radio's delay varies more than a wire's, so it is above the usual 5 ms. */
const TARGET: Span = { ms: 20, frames: 4 };
/** Linux's 802.11 stack allows this much to a station that gets less than this rate, as its turns come in bursts. */
const CROWDED_TARGET = { ms: 50, frames: 4, belowBps: 6e6 };
/** A reserved flow was promised its rate, so it is cut only when the link is far from keeping that promise. */
const RESERVED_TARGET: Span = { ms: 600, frames: 16 };
/** CoDel's interval, unless the path's round trip is longer. */
const INTERVAL: Span = { ms: 200, frames: 16 };
/** The backlog of a repair is not congestion. It gets this long to drain. */
const GRACE: Span = { ms: 2000, frames: 64 };
/** CoDel is slow to catch a sender that ignores it. While it drops, nothing goes on that is this much over the target. */
const CEILING_INTERVALS = 0.5;
/** A radio whose frames wait the first share of an interval is jammed, and drops what has waited the second. */
const JAM = { lagIntervals: 0.5, intervals: 1 };

/** No transfer that heeds congestion sends this many times what its link carries, and goes on doing so. */
const OVERWHELMING = { shares: 4, withinMs: 500 };

/** False if the packet must be dropped. One whose sender understands ECN is marked instead. */
export function passes(
  flow: ForwardingEntry,
  bucket: Bucket,
  link: Link,
  packet: Packet,
  nowMs: number,
): boolean {
  const { codel, packets, bytes } = bucket;
  const { iface, quality } = link;
  const sojournMs = nowMs - packet.queuedAtMs;
  if (sojournMs < TARGET.ms) return !codel.shouldSignal(false, 0, nowMs);
  if (sojournMs < (flow.rule.treatment.holdMs ?? 0)) return true;
  if (sojournMs > GRACE.ms && isOverwhelming(bucket, link, nowMs)) return false;
  // It waits for its turn by design, and if dropped would only be sent again.
  if (isBackground(flow) && packets.length === 0) return true;
  const targetMs = msOf(targetOf(flow, link), link);
  const intervalMs = Math.max(msOf(INTERVAL, link), (2 * flow.rule.delayUs) / 1000);
  const overIntervals = (sojournMs - targetMs) / intervalMs;

  // On a jammed channel many short queues, ours and our neighbours', add up, and none of them drains.
  const isJammed = iface.lagMs > JAM.lagIntervals * intervalMs;
  // One long stall looks the same, so the wait for a repair does not count.
  const jammedMs = Math.min(sojournMs, nowMs - flow.repairedAtMs);
  if (isJammed && !flow.rule.rateBps && jammedMs > targetMs + JAM.intervals * intervalMs)
    return false;

  // A queue that a failing link has built will be moved or drained.
  if (
    !isJammed &&
    overIntervals >= 0 &&
    (flow.rule.stage === 'draining' || quality.retriesRising(nowMs))
  )
    flow.repairedAtMs = nowMs;
  const isExcused = isCatchingUp(flow, link, nowMs);
  const isTooOld = overIntervals > CEILING_INTERVALS;
  // Dropping from a queue of less than a frame would only leave the link idle.
  const isShort = packets.length === 0 || (bytes <= iface.traits.mtuBytes && !isTooOld);
  const isAboveTarget = overIntervals >= 0 && !isExcused && !isShort;
  const isSignalled = codel.shouldSignal(isAboveTarget, intervalMs, nowMs);
  if (codel.isDropping && isTooOld) return false;
  if (!isSignalled) return true;

  const marked = flow.port === PORTS.ip ? markCongested(packet.data.payload) : undefined;
  if (marked) packet.data.payload = marked;
  return !!marked;
}

/** The flow has just been repaired, and its backlog says nothing of the channel. */
export function isCatchingUp(
  { repairedAtMs }: ForwardingEntry,
  link: Link,
  nowMs: number,
): boolean {
  return nowMs - repairedAtMs < msOf(GRACE, link);
}

/** CoDel counts in a slow link's frames, and would let a fast stream queue there for many seconds. */
function isOverwhelming({ offered, packets }: Bucket, link: Link, nowMs: number): boolean {
  const isSending = nowMs - (packets.at(-1)?.queuedAtMs ?? -Infinity) < OVERWHELMING.withinMs;
  return isSending && link.slowness * offered.shareOf(link.iface, nowMs) > OVERWHELMING.shares;
}

function msOf({ ms, frames }: Span, { slowness, iface }: Link): number {
  return Math.max(ms, frames * slowness * iface.fullFrameMs);
}

function targetOf({ isReserved }: ForwardingEntry, { iface, capacityBps = 0 }: Link): Span {
  if (isReserved) return RESERVED_TARGET;
  return iface.traits.adaptsRate && capacityBps < CROWDED_TARGET.belowBps ? CROWDED_TARGET : TARGET;
}
