import { unpackLinks } from '../../../codecs/mesh/beacon-fields.js';
import type { HeadReport, LinkReport } from '../../../codecs/mesh/beacon-fields.js';
import { unpackLinkClass } from '../../../codecs/mesh/link-class.js';
import type { LinkClass } from '../../../codecs/mesh/link-class.js';
import type { Fix } from '../../../hal/position.js';
import type { Context } from '../support/context.js';
import { ANY_LINK, isFallback } from '../link/link-policy.js';
import type { LinkFilter } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import type { RadioRole } from '../link/radio-interface.js';
import { minBy } from '../support/numbers.js';
import { courseOf, isStraight } from './course.js';
import type { Course } from './course.js';
import { airtimeOf, costOf, lossOf } from './metric.js';
import { predict, thresholdsOf } from './prediction.js';
import type { Prediction, Trouble } from './prediction.js';

/** This is far above any link's cost, so that cost decides only between links of one rank. */
const RANK = 10_000;
const DATA_RANK: Record<RadioRole, number> = { data: 0, both: 1, control: 2 };
/** A warning of drift is over once the link has been heard for this long without another. */
const DRIFT_LIFETIME_MS = 2000;
/** A link that loses this share of frames or their answers is in trouble, whatever its trend. */
const FADED_LOSS = 0.65;

export type Edge = Pick<LinkReport, 'cost' | 'troubled'>;

/** One of a neighbour's own links. */
export interface FarLink extends LinkReport {
  readonly class: LinkClass;
}

export type Pricing = (link: Link, loss: number) => number;

/** What a neighbour's latest beacon said. */
export interface Advertised {
  readonly atMs: number;
  readonly weight: number;
  readonly head: number;
  /** Packed, as most are replaced before anybody reads them. */
  readonly links: Uint8Array;
  /** Likewise, one for each link. Those that it leaves out are of the `usualClass`. */
  readonly linkClasses?: Uint8Array;
  readonly usualClass: LinkClass;
  readonly fix?: Fix;
  readonly star?: readonly number[];
  readonly heads?: readonly HeadReport[];
}

/** A node in reach, on one radio or several. */
export class Neighbor {
  readonly links = new Set<Link>();
  advertised?: Advertised;
  upLinks: readonly Link[] = [];
  isUp = false;
  /** The best tier of those. */
  tier = Infinity;
  leaving = false;
  private drifts?: WeakMap<Link, { readonly atMs: number; readonly lifeMs: number }>;
  private unpacked?: { from?: Uint8Array; reports: readonly FarLink[] };

  constructor(
    private readonly context: Context,
    readonly id: number,
    private readonly pricing?: Pricing,
  ) {}

  /** The neighbour's own links. */
  get reports(): readonly FarLink[] {
    const from = this.advertised?.links;
    if (!this.unpacked || this.unpacked.from !== from)
      this.unpacked = { from, reports: this.advertised ? farLinksOf(this.advertised) : [] };
    return this.unpacked.reports;
  }

  /** Called whenever one of its links appears or changes state. */
  track(link: Link): void {
    if (link.state === 'gone') this.links.delete(link);
    else this.links.add(link);
    this.upLinks = [...this.links].filter(({ isUp }) => isUp);
    this.isUp = this.upLinks.length > 0;
    this.tier = Math.min(...this.upLinks.map((one) => one.class.tier));
  }

  /** The links of its best tier, the best for data first. */
  get dataLinks(): readonly Link[] {
    return this.links.size === 1
      ? this.upLinks
      : this.linksFor({ ...ANY_LINK, maxTier: this.tier });
  }

  /** The links that a flow may take, the best first. A slow one comes before one in trouble, and a fallback last. */
  linksFor(filter: LinkFilter): readonly Link[] {
    const links = this.upLinks.filter((link) => link.suits(filter));
    if (links.length < 2) return links;
    const score = (link: Link): number => {
      const { tier } = link.class;
      const ranks = [isFallback(tier), !!this.trouble(link), tier, DATA_RANK[link.iface.role]];
      return rankedCost(ranks, this.cost(link));
    };
    return links.sort((a, b) => score(a) - score(b));
  }

  /** The link for signalling. With none up, one that may come back. */
  get controlLink(): Link | undefined {
    if (this.links.size === 1) return this.upLinks[0] ?? [...this.links][0];
    return minBy(this.links, (link) => {
      const [{ tier }, { role }] = [link.class, link.iface];
      const ranks = [!link.isUp, role !== 'control', isFallback(tier), role === 'data', tier];
      return rankedCost(ranks, this.cost(link));
    });
  }

  /** The best link for data, as beacons and path finding see it. Cost 0 means that there is none. */
  get edge(): Edge {
    return this.edgeOf(this.dataLinks[0]);
  }

  edgeFor(filter: LinkFilter): Edge {
    return this.edgeOf(this.linksFor(filter)[0]);
  }

  private edgeOf(link: Link | undefined): Edge {
    if (!link) return { cost: 0, troubled: false };
    const prediction = this.predict(link);
    const troubled = !!prediction.trouble || link.iface.isStandIn;
    return { cost: this.cost(link, prediction), troubled };
  }

  cost(link: Link, prediction = this.predict(link)): number {
    const nowMs = this.context.clock.nowMs();
    return this.pricing?.(link, lossOf(link, prediction, nowMs)) ?? costOf(link, prediction, nowMs);
  }

  /** The chance that a frame or its answer is lost. */
  loss(link: Link): number {
    return lossOf(link, this.predict(link), this.context.clock.nowMs());
  }

  trouble(link: Link): Trouble | undefined {
    return this.predict(link).trouble;
  }

  isWellWithinReach(link: Link): boolean {
    const { trouble, marginDb = Infinity } = this.predict(link);
    return !trouble && marginDb >= thresholdsOf(link.iface).weakDb;
  }

  predict(link: Link): Prediction {
    const nowMs = this.context.clock.nowMs();
    const prediction = predict(link, this.course, this.leaving, this.aimLifeMs(link, nowMs), nowMs);
    // Near the limit the signal reads too strong and hardly falls, but the lost beacons tell.
    const isFaded = link.iface.isFading && lossOf(link, prediction, nowMs) >= FADED_LOSS;
    return isFaded && !prediction.trouble ? { ...prediction, trouble: 'fading' } : prediction;
  }

  /** The neighbour says that its antenna will lose this link. */
  noteDrift(link: Link, lifeMs: number): void {
    (this.drifts ??= new WeakMap()).set(link, { atMs: this.context.clock.nowMs(), lifeMs });
  }

  /** Takes the readings that need no more than a beacon's pace. */
  measure(link: Link): void {
    const { iface, quality, address, heardAtMs } = link;
    const { radio, rssiDeviation } = iface;
    quality.mac.note(radio.transmitCountsTo?.(address), radio.bitrateBpsTo?.(address), heardAtMs);
    if (iface.traits.adaptsRate)
      quality.expectedAirtime = airtimeOf(link, this.predict(link), heardAtMs);
    // How far the readings stray says something of the radio, unless movement has bent their line.
    const { scatterDb, spanMs = 0 } = quality.signal.trend ?? {};
    if (scatterDb !== undefined && isStraight(this.course, spanMs)) rssiDeviation.note(scatterDb);
  }

  /** Until the antenna at one end or the other loses its alignment. */
  private aimLifeMs(link: Link, nowMs: number): number {
    const ownMs = link.iface.alignment?.lifeMs ?? Infinity;
    const drift = this.drifts?.get(link);
    if (!drift || link.heardAtMs - drift.atMs > DRIFT_LIFETIME_MS) return ownMs;
    return Math.min(ownMs, Math.max(0, drift.atMs + drift.lifeMs - nowMs));
  }

  private get course(): Course | undefined {
    const { clock, position } = this.context;
    const { fix, atMs = 0 } = this.advertised ?? {};
    const ours = fix && position?.fix();
    return ours && courseOf(ours, fix, clock.nowMs() - atMs);
  }
}

/** Orders by each rank in turn, and then by cost. A rank is below 8. */
function rankedCost(ranks: readonly (number | boolean)[], cost: number): number {
  return RANK * ranks.reduce<number>((sum, rank) => 8 * sum + Number(rank), 0) + cost;
}

/** The fields are named, as V8 gives each object that is spread and then added to a shape of its own. */
function farLinksOf({ links, linkClasses, usualClass }: Advertised): FarLink[] {
  return unpackLinks(links).map(({ id, heard, cost, troubled }, at) => {
    const byte = linkClasses?.[at];
    return {
      id,
      heard,
      cost,
      troubled,
      class: byte === undefined ? usualClass : unpackLinkClass(byte),
    };
  });
}
