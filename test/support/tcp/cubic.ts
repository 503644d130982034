// CUBIC (RFC 9438), which leaves slow start when the round trip grows, as HyStart does.
import { INITIAL_WINDOW } from './congestion-control.js';
import type { AckSample, CongestionControl } from './congestion-control.js';

const C = 0.4;
const BETA = 0.7;
const RENO_GAIN = (3 * (1 - BETA)) / (1 + BETA);
const HYSTART = { leastWindow: 16, samples: 8, leastRiseMs: 4, mostRiseMs: 16 };

export class Cubic implements CongestionControl {
  window = INITIAL_WINDOW;
  readonly pacePerMs = Infinity;
  private threshold = Infinity;
  private peak = 0;
  private epoch?: { startMs: number; peakAfterS: number; renoWindow: number };
  private minRttMs = Infinity;
  private round = { samples: 0, minRttMs: Infinity };
  private before = { window: INITIAL_WINDOW, threshold: Infinity };

  acked(sample: AckSample): void {
    const { acked, inFlight, rttMs = Infinity, isRecovering } = sample;
    this.minRttMs = Math.min(this.minRttMs, rttMs);
    // A window that is not being used proves nothing, and must not grow.
    if (2 * (inFlight + acked) < this.window) return;
    if (this.window < this.threshold) this.slowStart(sample);
    else if (!isRecovering) this.avoidCongestion(sample);
  }

  congested(): void {
    const { window, threshold } = this;
    this.before = { window, threshold };
    this.peak = window < this.peak ? (window * (1 + BETA)) / 2 : window;
    this.window = this.threshold = Math.max(2, BETA * window);
    this.epoch = undefined;
  }

  timedOut(): void {
    this.window = 1;
    this.epoch = undefined;
  }

  undo(): void {
    this.window = Math.max(this.window, this.before.window);
    this.threshold = Math.max(this.threshold, this.before.threshold);
  }

  private slowStart({ acked, rttMs = Infinity, startsRound }: AckSample): void {
    this.window = Math.min(this.threshold, this.window + acked);
    if (startsRound) this.round = { samples: 0, minRttMs: Infinity };
    const { round, minRttMs } = this;
    round.minRttMs = Math.min(round.minRttMs, rttMs);
    if (++round.samples < HYSTART.samples || this.window < HYSTART.leastWindow) return;
    const riseMs = Math.min(HYSTART.mostRiseMs, Math.max(HYSTART.leastRiseMs, minRttMs / 8));
    if (Number.isFinite(round.minRttMs) && round.minRttMs > minRttMs + riseMs)
      this.threshold = this.window;
  }

  private avoidCongestion({ nowMs, acked }: AckSample): void {
    const { window } = this;
    if (!this.epoch) {
      this.peak = Math.max(this.peak, window);
      const peakAfterS = Math.cbrt((this.peak - window) / C);
      this.epoch = { startMs: nowMs, peakAfterS, renoWindow: window };
    }
    const { epoch } = this;
    const elapsedS = (nowMs + this.minRttMs - epoch.startMs) / 1000;
    epoch.renoWindow += (RENO_GAIN * acked) / window;
    const target = Math.max(epoch.renoWindow, this.peak + C * (elapsedS - epoch.peakAfterS) ** 3);
    this.window += acked * Math.min(0.5, Math.max(0, (target - window) / window));
  }
}
