// What an operator should be told about one flow at this node.
import { isFallback } from '../link/link-policy.js';
import type { Path } from '../signalling/path.js';

export const FLOW_PROBLEMS = [
  'noPath',
  'standingQueue',
  'shedding',
  'fallback',
  'overgranted',
  'oneCopy',
  'oldNode',
] as const;
export type FlowProblem = (typeof FLOW_PROBLEMS)[number];

/** A queue stands once its oldest packet has waited this long, and for so many of the link's frames. */
const STANDING = { ms: 500, frames: 4 };
/** A loss is reported for this long, so that it shows in a state that is sent every few seconds. */
const SHEDDING_MS = 10_000;

export function problemsOf(flow: Path, copies: number | undefined, nowMs: number): FlowProblem[] {
  const { entry, route, treatment, isInUse } = flow;
  const { link, hops = [] } = route ?? {};
  const waitedMs = nowMs - (entry.queue.head?.queuedAtMs ?? nowMs);
  const isWaiting =
    waitedMs > Math.max(STANDING.ms, STANDING.frames * (link?.iface.fullFrameMs ?? 0));
  const isSpecial = !!(
    treatment.priority ??
    treatment.maxAgeMs ??
    treatment.holdMs ??
    treatment.copies
  );
  const has: Record<FlowProblem, boolean> = {
    noPath: isWaiting && !entry.isFlowing,
    standingQueue: isWaiting && entry.isFlowing,
    shedding: nowMs - entry.shedAtMs < SHEDDING_MS,
    fallback:
      isInUse && (isFallback(flow.tier) || (!link && isFallback(entry.ingress?.class.tier ?? 0))),
    overgranted:
      !!route && !!link && link.slowness * link.iface.shareOf(route.rateBps, route.packetBytes) > 1,
    oneCopy: copies === 1,
    oldNode: isSpecial && !!flow.demand && hops.some((hop) => hop.class.isLegacy),
  };
  return FLOW_PROBLEMS.filter((problem) => has[problem]);
}
