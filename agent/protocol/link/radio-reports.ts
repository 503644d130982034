import type { Clock } from '../../../hal/clock.js';
import type { FailureDetector } from './failure-detector.js';
import type { Multiplexer } from './multiplexer.js';
import type { Outcome, Report } from './transmission.js';

interface ReportedLink {
  readonly iface: Pick<
    Multiplexer,
    'batch' | 'hasReports' | 'noteDeadFrame' | 'noteLag' | 'radio' | 'reportAudit'
  >;
  readonly detector: Pick<FailureDetector, 'reported'>;
  readonly isUp: boolean;
  heardAtMs: number;
}

/** Takes what the radio says of each frame of one link to all who go by it. */
export class RadioReports {
  /** How many frames the radio is certain to report on, and has not yet. */
  certain = 0;

  constructor(
    private readonly clock: Clock,
    private readonly link: ReportedLink,
  ) {}

  /** For a frame that is sent now. Undefined if the radio never reports. */
  expect(listeners?: readonly Report[]): Report | undefined {
    const { reportsDelivery = false, mayReportDelivery } = this.link.iface.radio.traits;
    if (!reportsDelivery && !mayReportDelivery) return undefined;
    if (reportsDelivery) this.certain++;
    return this.take.bind(this, listeners, reportsDelivery, this.clock.nowMs());
  }

  private take(
    listeners: readonly Report[] | undefined,
    isCertain: boolean,
    sentAtMs: number,
    outcome: Outcome,
  ): void {
    const { link } = this;
    const { iface } = link;
    if (isCertain) this.certain--;
    if (outcome === 'failed') iface.reportAudit.noteFailure();
    if (outcome === 'failed' && !link.isUp) iface.noteDeadFrame();
    if (outcome === 'delivered' && isCertain) {
      link.heardAtMs = this.clock.nowMs();
      iface.noteLag(link.heardAtMs - sentAtMs);
    }
    if (outcome !== 'refused' && iface.hasReports) link.detector.reported(outcome !== 'failed');
    iface.batch.run(() => listeners?.forEach((report) => report(outcome)));
  }
}
