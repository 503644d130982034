/** Reports are compared with this many acknowledgements before they count, and about so many stay in mind. */
const SAMPLES = { least: 64, remembered: 256 };
/** A few may be wrong, as a frame can also be lost in the neighbour's kernel. */
const MOST_WRONG_SHARE = 0.02;
/** On a good link a liar is seldom wrong, so it is known by hiding this many losses in a row. */
const MOST_HIDDEN_LOSSES = 4;

/**
 * Checks one radio's delivery reports against our own acknowledgements. Real adapters may give none,
 * or always claim success.
 */
export class ReportAudit {
  private samples = 0;
  private wrongShare = 0;
  /** The losses that were reported as deliveries since the radio last admitted one. */
  private hiddenLosses = Infinity;

  /** On a link that loses nothing, an adapter that always claims success would seem truthful. */
  get isPassed(): boolean {
    const isProven = this.hiddenLosses < MOST_HIDDEN_LOSSES && this.samples >= SAMPLES.least;
    return isProven && this.wrongShare < MOST_WRONG_SHARE;
  }

  noteFailure(): void {
    this.hiddenLosses = 0;
  }

  /** We have learnt from the neighbour whether a frame arrived. */
  compare(wasReportedDelivered: boolean, hasArrived: boolean): void {
    this.samples = Math.min(SAMPLES.remembered, this.samples + 1);
    if (wasReportedDelivered && !hasArrived) this.hiddenLosses++;
    const wrong = wasReportedDelivered === hasArrived ? 0 : 1;
    this.wrongShare += (wrong - this.wrongShare) / this.samples;
  }
}
