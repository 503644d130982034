import { packMotion } from '../../../../codecs/mesh/beacon-fields.js';
import { MAX_PATH_NODES } from '../../../../codecs/mesh/fields.js';
import { packPriority } from '../../../../codecs/mesh/link-class.js';
import type { MessageOf } from '../../../../codecs/mesh/messages.js';
import { ANY_TIER } from '../../link/link-policy.js';
import type { Path } from '../../signalling/path.js';
import type { Uses } from '../services.js';
import type { Finder, PathQuery } from '../finder.js';
import { roomFor } from './room.js';
import type { Flooding, SearchRelay } from './search-relay.js';
import { fanoutFor } from './steering.js';
import type { DestinationTracker } from './destination-tracker.js';

/** A new path is seldom much longer than the old, and each hop more floods many more nodes. */
const RING_MARGIN_HOPS = 2;
/** Where relays may answer, the first answer need not be the best, so others get a few hops' time. */
const GATHER_HOP_TIMES = 6;
/** This is TDR's M. By the paper's claim, more than two adds overhead and no service. */
export const DEFAULT_FANOUT = 2;
/** A directed search costs few messages a hop, so it may go further out of its way than a ring. */
const DIRECTED_MARGIN_HOPS = 4;

type Scope = Pick<MessageOf<'search'>, 'backboneOnly' | 'hopLimit' | 'toward' | 'fanout'>;

/** Finds a path by asking the network: toward a position, along the backbone, nearby, or everywhere. */
export class SearchOrigin {
  /** A way across a far, slow link takes longer to find than we know to wait. It serves the next search. */
  private readonly lateAnswers = new WeakMap<Path, readonly number[]>();

  constructor(
    private readonly parts: Uses<'context' | 'links' | 'neighbors' | 'sourceRouting'>,
    private readonly flooding: Flooding,
    private readonly relay: SearchRelay,
  ) {}

  readonly backbone: Finder = (query, answer) => this.start(query, { backboneOnly: true }, answer);
  readonly flood: Finder = (query, answer) => this.start(query, { backboneOnly: false }, answer);

  readonly ring: Finder = (query, answer) => {
    if (query.former.length === 0) return answer();
    const hopLimit = Math.min(MAX_PATH_NODES, query.former.length + RING_MARGIN_HOPS);
    this.start(query, { backboneOnly: false, hopLimit }, answer);
  };

  directed(destinations: DestinationTracker, fanout = DEFAULT_FANOUT): Finder {
    return (query, answer) => {
      if (fanout === 0) return this.flood(query, answer);
      const target = destinations.of(query.flow.destination);
      if (!target) return answer();
      const hops = query.former.length;
      const hopLimit = hops > 0 ? Math.min(MAX_PATH_NODES, hops + DIRECTED_MARGIN_HOPS) : undefined;
      const aim = { toward: packMotion(target.fix), fanout: fanoutFor(fanout, target.doubtM) };
      this.start(query, { backboneOnly: false, hopLimit, ...aim }, answer);
    };
  }

  private start(query: PathQuery, scope: Scope, answer: Parameters<Finder>[1]): void {
    const { context, links, neighbors, sourceRouting } = this.parts;
    const target = query.flow.destination;
    const { flow, filter } = query;
    const late = filter.maxTier === ANY_TIER ? this.lateAnswers.get(flow) : undefined;
    if (late) this.lateAnswers.delete(flow);
    if (late ?? !neighbors.reaches(filter)) return answer(late);

    // After a break, what others know may lead over the same link. AODV rules that out likewise,
    // by asking for a newer sequence number than any of them has.
    const anyAnswer = this.flooding.relaysAnswer && query.former.length === 0;
    const hopTimes = this.flooding.timeoutHopTimes(scope.hopLimit);
    const gatherMs = (): number => (anyAnswer ? GATHER_HOP_TIMES * links.hopTimeMs : 0);
    const { avoidNodes, avoidLinks, soundOnly, strongOnly, delayLeftUs } = query;
    const isBounded = query.isScarce || this.flooding.checksBounds;
    let hasFailed = false;
    const note = ({ path }: MessageOf<'found'>): unknown =>
      hasFailed && filter.maxTier === ANY_TIER && this.lateAnswers.set(flow, path);
    const id = sourceRouting.ask({ hopTimes, maxTier: filter.maxTier, gatherMs, note }, (path) => {
      hasFailed = !path;
      answer(path);
    });
    this.relay.spread({
      type: 'search',
      id,
      target,
      path: [context.id],
      cost: 0,
      ...scope,
      soundOnly: soundOnly || undefined,
      strongOnly: strongOnly || undefined,
      ...(isBounded && { ...roomFor(query), delayLeftUs }),
      avoidNodes: avoidNodes.length > 0 ? [...avoidNodes] : undefined,
      avoidLinks: avoidLinks.length > 0 ? avoidLinks.flat() : undefined,
      anyAnswer: anyAnswer || undefined,
      maxHopCost: query.maxHopCost,
      ...filter,
      priority: packPriority(filter.priority),
    });
  }
}
