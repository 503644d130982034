import { heardShareOf, unpackHeads, unpackMotion } from '../../../codecs/mesh/beacon-fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Context } from '../support/context.js';
import type { Link } from '../link/link.js';
import type { RadioInterface } from '../link/radio-interface.js';
import { clamp } from '../support/numbers.js';
import { affordableMs, INTERVAL_MS, REVIEW_MS } from './beacon-pace.js';
import type { NeighborTable } from './neighbor-table.js';

/** A neighbour is gone after this many beacons missed in a row: the more, the lossier its link. */
const MISSED = { least: 3.5, most: 8 };
/** The accepted chance that a neighbour is still there, and its beacons were merely lost. */
const FALSE_ABSENCE_CHANCE = 1e-3;
/** A link without beacons is known only by its use. */
const BARE_IDLE_MS = 30_000;
/** A neighbour's pace is guessed from a beacon of this size, until it is known. */
const TYPICAL_BYTES = 100;
/** Beacons further apart than this are not worth waiting for where a probe would tell the same. */
const LONG_WAIT_MS = 20_000;
/** A neighbour's word that it is busy holds this long. */
const BUSY_MS = 3000;
/** The loss of a frame or its answer at which a link is taken into use, and out of it (as in RFC 3626). */
const USABLE_LOSS = { accept: 0.75, reject: 0.89 };
const NO_LINKS = new Uint8Array(0);

/** Learns from the neighbours' beacons, and from their absence. */
export class BeaconListener {
  private readonly busyAtMs = new Map<RadioInterface, number>();

  constructor(
    private readonly context: Context,
    private readonly neighbors: NeighborTable,
    /** Whether a beacon with this number lists its sender's heads, if there are any. */
    private readonly listsHeads: (seq: number) => boolean,
  ) {}

  isNeighborBusy(iface: RadioInterface): boolean {
    return this.context.clock.nowMs() - (this.busyAtMs.get(iface) ?? -Infinity) < BUSY_MS;
  }

  receive(beacon: MessageOf<'beacon'>, link: Link): void {
    const neighbor = this.neighbors.get(link.peer);
    if (!neighbor) return;
    const { weight, head, links, motion, star, heads } = beacon;
    const before = neighbor.advertised;
    const standingHeads = this.listsHeads(beacon.seq) ? undefined : before?.heads;
    link.quality.beacons.heard(beacon.seq, beacon.nextMs, link.heardAtMs, link.failedAtMs);
    if (heads) this.neighbors.hasHeardOfHeads = true;
    if (beacon.busy) this.busyAtMs.set(link.iface, link.heardAtMs);
    // Release 0.1.0 tells of every silence for minutes, also of those that a death caused.
    if (link.hasAckFrequency) link.iface.detectionTime.hear(link.peer, beacon.stall);
    link.peerClock.note(beacon.clockMs, link.heardAtMs);
    const advertised = {
      atMs: link.heardAtMs,
      weight,
      head,
      links: links ?? before?.links ?? NO_LINKS,
      linkClasses: links ? beacon.linkClasses : before?.linkClasses,
      usualClass: link.peerClass,
      fix: motion && unpackMotion(motion),
      star,
      heads: heads ? unpackHeads(heads) : standingHeads,
    };
    // What a slow radio tells is older than what a fast one has told meanwhile.
    const isOutdated =
      !!before && link.class.tier > (neighbor.controlLink?.class.tier ?? Infinity) && neighbor.isUp;
    if (!isOutdated) neighbor.advertised = advertised;
    neighbor.measure(link);
    this.screen(link);
    if (links) this.judge(link, heardShareOf(links, this.context.id));
    // Only a head's weight decides anything at once.
    if (head !== before?.head || (head === link.peer && weight !== before.weight))
      this.neighbors.changed.emit();
    this.neighbors.heard.emit();
  }

  forgetUnheard(iface: RadioInterface): void {
    const nowMs = this.context.clock.nowMs();
    for (const link of iface.links.values()) {
      this.screen(link);
      const unheardMs = nowMs - link.heardAtMs;
      if (!this.isOverdue(link, unheardMs)) continue;
      // Broadcasts are lost more easily than the link is, so ask, unless it was at the edge of range.
      const isWorthAsking =
        link.isUp && !iface.isBare && this.neighbors.get(link.peer)?.isWellWithinReach(link);
      if (!isWorthAsking) iface.remove(link);
      else if (iface.hasSpareProbes) link.check({ isUrgent: false });
      else if (this.isOverdue(link, unheardMs / 2)) iface.remove(link);
    }
  }

  /** Puts a link on probation, or ends that. */
  private screen(link: Link): void {
    const { iface, quality } = link;
    if (!iface.isFading && !link.isOnProbation && !(iface.hiddenFadingDb && quality.signal.trend))
      return;
    const loss = this.neighbors.get(link.peer)?.loss(link) ?? 1;
    if (loss < USABLE_LOSS.accept) link.isOnProbation = false;
    if (loss >= USABLE_LOSS.reject) link.suspend();
  }

  private isOverdue({ iface, quality }: Link, unheardMs: number): boolean {
    if (iface.isBare) return unheardMs > BARE_IDLE_MS;
    if (unheardMs < (MISSED.least * INTERVAL_MS.slowest) / 2) return false;
    const { here, intervalMs = affordableMs(iface, this.neighbors, TYPICAL_BYTES) } =
      quality.beacons;
    const byLoss = Math.log(FALSE_ABSENCE_CHANCE) / Math.log(here);
    return unheardMs > intervalMs * clamp(byLoss, MISSED.least, MISSED.most);
  }

  /** Goes by the neighbour's word on whether it hears us, and probes only where that will not do. */
  private judge(link: Link, heardThere: number): void {
    const { beacons } = link.quality;
    const steadyMs = link.heardAtMs - link.changedAtMs;
    const isSettled = link.isUp && steadyMs > Math.max(REVIEW_MS, 2 * link.iface.crowd.waitMs);
    if (heardThere > 0) beacons.there = 1 - heardThere;
    // Its word may be older than a failure that we have seen, and a marginal link is not worth a probe.
    const isForgiven = link.isMarginal && steadyMs > INTERVAL_MS.slowest;
    if (heardThere > 0 && !link.isUp && (!link.hasFailed || isForgiven)) link.confirm();
    // The handshake may be half done, and a probe completes it long before another beacon would.
    const isWorthAsking = (beacons.intervalMs ?? 0) > LONG_WAIT_MS && link.iface.hasSpareProbes;
    // So it does on a fast channel that is crowded, while the link is new.
    const isNew =
      !link.hasFailed &&
      !link.iface.isFading &&
      link.iface.crowd.size === 0 &&
      steadyMs < INTERVAL_MS.slowest;
    if (heardThere === 0 && isWorthAsking) link.check();
    else if (isSettled && heardThere === 0) link.unheard();
    else if (heardThere === 0 && isNew && !link.isUp) link.check({ isUrgent: false });
    // Delay bounds need a round trip, best taken once both ends are over the rush of starting.
    else if (isSettled) link.prober.time();
  }
}
