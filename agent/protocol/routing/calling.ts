import type { Finder } from './finder.js';
import type { Uses } from './services.js';

/** Time for three hellos and their turns. */
const WAIT_HOP_TIMES = 4;
/** A call or its answer often collides, so a node that has been heard is called this many times. */
const CALLS = 8;
/** Any other may be out of reach. But the larger the crowd, the likelier that its few beacons were lost. */
const CROWD_PER_BLIND_CALL = 10;

/** In a crowd, a destination in reach may have no link with us yet. One call costs far less than a search. */
export function calling({ context, links }: Uses<'context' | 'links'>): Finder {
  return ({ flow: { destination }, filter }, answer) => {
    const iface = links.interfaces.find(
      (one) => one.crowd.isDense && one.class.tier === filter.maxTier,
    );
    if (!iface || iface.links.get(destination)?.isUp) return answer();
    let [calls, callAtMs] = [0, -Infinity];
    const poll = (): void => {
      if (iface.links.get(destination)?.isUp) return answer([context.id, destination]);
      const nowMs = context.clock.nowMs();
      if (nowMs >= callAtMs) {
        if (
          calls++ >=
          (iface.crowd.has(destination) ? CALLS : iface.crowd.size / CROWD_PER_BLIND_CALL)
        )
          return answer();
        iface.call(destination);
        callAtMs = nowMs + WAIT_HOP_TIMES * iface.hopTimeMs * (0.5 + context.random.fraction());
      }
      context.clock.after(iface.fullFrameMs, poll);
    };
    poll();
  };
}
