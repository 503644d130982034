import type { Route } from './flow.js';

/** A reserved flow that names no bound is kept to what a call can stand (ITU-T G.114). */
const DEFAULT_BOUND_MS = 150;
/** A hop is strained once its usual wait takes this much of its part of the bound. Rare waits are far longer. */
const STRAINED_SHARE = 0.8;
/** Until best effort has been tried against it, a flow's hops together keep this much of the channel clear. */
const FIRST_SHARE = 0.5;
/** At each review, headroom grows by the first share under strain, and shrinks by the second without. */
const STEP = { up: 0.1, down: 0.01 };

/**
 * The share of a channel that one node keeps clear of best effort, beyond what its reserved flows
 * use. How full a channel may be before frames wait long depends on who hears whom, so it is found
 * by trial: it shrinks while the flows are well within their bounds, and grows when they are not.
 */
export class Headroom {
  /** For a whole path. Each of its senders claims a part, and those around add the parts up. */
  private pathShare = FIRST_SHARE;
  private hops = 1;
  private strain = 0;

  get share(): number {
    return this.pathShare / this.hops;
  }

  /** A reserved packet is leaving, and this hop delays it by about this much. */
  note({ path, maxDelayMs = DEFAULT_BOUND_MS }: Route, waitMs: number): void {
    this.hops = Math.min(3, path.length - 1);
    this.strain = Math.max(this.strain, (waitMs * (path.length - 1)) / maxDelayMs);
  }

  /** The node before us on a path claims this much. Whoever disturbs its frames may hear only us. */
  follow(share: number): void {
    this.pathShare = Math.max(this.pathShare, this.hops * share - STEP.up / 2);
  }

  /** `isWanted` says that best effort nearby is being held back. True if the headroom has grown. */
  review(isWanted: boolean): boolean {
    const { strain, pathShare } = this;
    this.strain = 0;
    if (!isWanted) this.pathShare += (Math.sign(FIRST_SHARE - pathShare) * STEP.down) / 4;
    else if (strain > STRAINED_SHARE) this.pathShare = Math.min(this.hops, pathShare + STEP.up);
    else if (strain > 0) this.pathShare = Math.max(0, pathShare - STEP.down);
    return isWanted && this.pathShare > pathShare;
  }
}
