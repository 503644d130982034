import { isFallback } from '../link/link-policy.js';
import type { Path } from '../signalling/path.js';
import type { Uses } from './services.js';

/** A flow fits a radio if it takes at most this much of its time, which leaves room to catch up. */
const FITTING_SHARE = 0.5;

/** The tiers of this node's radios that could carry the flow as it is now, the best first. No fallback is among them. */
export function fittingTiers({ context, links }: Uses<'context' | 'links'>, flow: Path): number[] {
  const { rateBps = 0, packetBytes = 1 } = flow.terms ?? {};
  const fitting = links.interfaces.filter((iface) => {
    const share = rateBps
      ? iface.shareOf(rateBps, packetBytes)
      : flow.entry.offered.shareOf(iface, context.clock.nowMs());
    return share <= FITTING_SHARE && !isFallback(iface.class.tier);
  });
  return [...new Set(fitting.map((iface) => iface.class.tier))].sort((a, b) => a - b);
}
