// Which best-effort packets are dropped, as they leave their queue, to keep delay low.
import type { Link } from '../link/link.js';
import { isBackground } from './datagram.js';
import type { Flow } from './flow.js';

const LEAST_TARGET_MS = 20;
const TARGET_FRAMES = 4;
const STALE_TARGETS = 25;
/** A radio whose frames take this long to get through is on a jammed channel. */
const JAMMED_TARGETS = 6;

export function shouldShed(
  flow: Flow,
  { iface, quality }: Link,
  sojournMs: number,
  nowMs: number,
): boolean {
  const { codel, queue } = flow;
  // It waits for its turn by design, and if dropped would only be sent again.
  if (isBackground(flow) && !queue.head) return false;
  const targetMs = Math.max(LEAST_TARGET_MS, TARGET_FRAMES * iface.fullFrameMs);
  const isStale = sojournMs >= STALE_TARGETS * targetMs;
  // Many short queues, ours and our neighbours', then add up in the radios, and none of them drains.
  if (iface.lagMs > JAMMED_TARGETS * targetMs) return isStale || codel.shouldThin(targetMs, nowMs);

  // A queue that a failing link has built will be moved or drained, so it need not be shed.
  if (flow.released || quality.retriesRising(nowMs)) codel.excuse(nowMs);
  // A queue of a few frames is short already, and dropping from it would free nothing.
  const isShort = !queue.head || (queue.bytes < TARGET_FRAMES * iface.traits.mtuBytes && !isStale);
  return codel.shouldDrop(isShort ? 0 : sojournMs, targetMs, nowMs);
}
