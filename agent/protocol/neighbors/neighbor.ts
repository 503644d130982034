import { unpackLinks } from '../../../codecs/mesh/beacon-fields.js';
import type { LinkReport } from '../../../codecs/mesh/beacon-fields.js';
import type { Fix } from '../../../hal/position.js';
import type { Context } from '../context.js';
import type { Link } from '../link/link.js';
import type { RadioRole } from '../link/port.js';
import { minBy } from '../support/numbers.js';
import { isFading, isSeparating, linkCost } from './outlook.js';
import type { Trouble } from './outlook.js';

const RANK = 10_000;
const DATA_RANK: Record<RadioRole, number> = { data: 0, both: RANK, control: 2 * RANK };

/** What a neighbour's latest beacon said. */
export interface Advertised {
  readonly atMs: number;
  readonly weight: number;
  readonly head: number;
  /** Packed, as most are replaced before anybody reads them. */
  readonly links: readonly number[];
  readonly fix?: Fix;
}

/** A node in reach, on one radio or several. */
export class Neighbor {
  readonly links = new Set<Link>();
  /** The share of each radio's airtime that the neighbour has reserved for its own sending. */
  readonly reserved = new Map<Link, number>();
  advertised?: Advertised;
  leaving = false;

  constructor(
    private readonly context: Context,
    readonly id: number,
  ) {}

  /** The neighbour's own links. */
  get reports(): LinkReport[] {
    return unpackLinks(this.advertised?.links ?? []);
  }

  get upLinks(): Link[] {
    const up: Link[] = [];
    for (const link of this.links) if (link.isUp) up.push(link);
    return up;
  }

  get isUp(): boolean {
    for (const link of this.links) if (link.isUp) return true;
    return false;
  }

  /** The links that work, the best for data first. */
  get dataLinks(): Link[] {
    if (this.links.size === 1) return this.upLinks;
    const score = (link: Link): number =>
      (this.trouble(link) ? 3 * RANK : 0) + DATA_RANK[link.port.role] + this.cost(link);
    return this.upLinks.sort((a, b) => score(a) - score(b));
  }

  /** The link for signalling. With none up, one that may come back. */
  get controlLink(): Link | undefined {
    if (this.links.size === 1) return [...this.links][0];
    return minBy(
      this.links,
      (link) => (link.isUp ? 0 : 3 * RANK) - DATA_RANK[link.port.role] + this.cost(link),
    );
  }

  /** The best link for data, as beacons and path finding see it. Cost 0 means that there is none. */
  get edge(): Pick<LinkReport, 'cost' | 'troubled'> {
    const [link] = this.dataLinks;
    if (!link) return { cost: 0, troubled: false };
    const troubled = !!this.trouble(link);
    return {
      cost: linkCost(link, troubled, this.context.clock.nowMs()),
      troubled: troubled || link.port.isStandIn,
    };
  }

  cost(link: Link): number {
    return linkCost(link, !!this.trouble(link), this.context.clock.nowMs());
  }

  /** Why the link is expected to break, if it is. */
  trouble(link: Link): Trouble | undefined {
    const nowMs = this.context.clock.nowMs();
    if (this.leaving) return 'shutdown';
    if (isFading(link, nowMs)) return 'fading';
    if (link.quality.retriesRising(nowMs)) return 'retries';
    return this.isSeparating(link, nowMs) ? 'separation' : undefined;
  }

  private isSeparating(link: Link, nowMs: number): boolean {
    const { rangeM } = link.port.traits;
    if (rangeM === undefined || !this.advertised?.fix) return false;
    const ours = this.context.position?.fix();
    return !!ours && isSeparating(ours, this.advertised.fix, nowMs - this.advertised.atMs, rangeM);
  }
}
