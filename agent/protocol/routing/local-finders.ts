import type { Path } from '../signalling/path.js';
import type { Finder } from './finder.js';
import type { Uses } from './services.js';

/** Long enough for a link that has only stalled to answer a probe. */
const PAUSE_HOP_TIMES = 8;

/** The ways of finding a path that cost no message. */
export interface LocalFinders {
  /** The path that the flow has or last had, if its next hop can still be reached. */
  readonly samePath: Finder;
  /** For a new flow, the way by which packets are arriving from its destination. */
  readonly reversePath: Finder;
  readonly neighborhood: Finder;
  /** Finds nothing, but gives a silent link a moment to answer after all. */
  readonly pause: Finder;
}

export function localFinders(
  parts: Uses<'context' | 'links' | 'neighbors' | 'neighborhood' | 'paths'>,
): LocalFinders {
  const { context, links, neighbors, neighborhood, paths } = parts;
  return {
    samePath: ({ former, avoidLinks, filter }, answer) => {
      const isReachable =
        avoidLinks.length === 0 && neighbors.get(former[0] ?? 0)?.linksFor(filter)[0];
      answer(isReachable ? [context.id, ...former] : undefined);
    },
    reversePath: ({ flow, former }, answer) => {
      const isOpposite = ({ source, role, isInUse }: Path): boolean =>
        source === flow.destination && role === 'destination' && isInUse;
      const opposite = former.length === 0 ? paths.all.find(isOpposite) : undefined;
      answer(opposite?.route?.path.toReversed());
    },
    neighborhood: (query, answer) => answer(neighborhood.find(query)),
    pause: ({ former, filter }, answer) =>
      former.length > 0
        ? context.clock.after(PAUSE_HOP_TIMES * links.hopTimeAt(filter.maxTier), answer)
        : answer(),
  };
}
