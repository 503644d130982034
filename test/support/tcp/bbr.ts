// The first version of BBR, with Linux's gains and its allowance for ACKs that come in bunches.
import { INITIAL_WINDOW } from './congestion-control.js';
import type { AckSample, CongestionControl } from './congestion-control.js';

const STARTUP_GAIN = 2.885;
const WINDOW_GAIN = 2;
const PROBE_GAINS = [1.25, 0.75, 1, 1, 1, 1, 1, 1];
const BANDWIDTH_ROUNDS = 10;
const FULL_PIPE = { growth: 1.25, rounds: 3 };
const MIN_RTT_LIFETIME_MS = 10_000;
const PROBE_RTT_MS = 200;
const LEAST_WINDOW = 4;
/** Linux leaves room for three of its smallest bursts, of two segments each. */
const BURST_ROOM = 6;
const MAX_BUNCH_MS = 100;

export class Bbr implements CongestionControl {
  window = INITIAL_WINDOW;
  pacePerMs = Infinity;
  private mode: 'startup' | 'drain' | 'probeBandwidth' = 'startup';
  /** The best of each of the last `BANDWIDTH_ROUNDS` round trips. */
  private readonly rounds = [{ deliveredPerMs: 0, bunched: 0 }];
  private fullPerMs = 0;
  private flatRounds = 0;
  private minRttMs = Infinity;
  private minRttAtMs = 0;
  private probesRttUntilMs?: number;
  private phase = 2;
  private phaseAtMs = 0;
  private bunch = { startMs: 0, acked: 0 };
  /** The window to go back to after a recovery. */
  private savedWindow = 0;

  acked(sample: AckSample): void {
    this.measure(sample);
    this.advance(sample);
    this.probeRtt(sample);
    if (!Number.isFinite(this.minRttMs)) return;
    const pacePerMs = 0.99 * this.paceGain * this.bandwidthPerMs;
    const firstPerMs = (STARTUP_GAIN * INITIAL_WINDOW) / this.minRttMs;
    this.pacePerMs = this.mode === 'startup' ? Math.max(firstPerMs, pacePerMs) : pacePerMs;
    this.setWindow(sample);
  }

  congested(inFlight: number): void {
    this.savedWindow = Math.max(this.savedWindow, this.window);
    this.window = inFlight + 1;
  }

  timedOut(): void {
    this.window = 1;
  }

  undo(): void {
    this.window = Math.max(this.window, this.savedWindow);
  }

  private get bandwidthPerMs(): number {
    return Math.max(...this.rounds.map(({ deliveredPerMs }) => deliveredPerMs));
  }

  private get paceGain(): number {
    if (this.mode === 'probeBandwidth') return PROBE_GAINS[this.phase] ?? 1;
    return this.mode === 'startup' ? STARTUP_GAIN : 1 / STARTUP_GAIN;
  }

  private pipe(gain: number): number {
    return gain * this.bandwidthPerMs * this.minRttMs + BURST_ROOM;
  }

  private measure({ nowMs, acked, deliveredPerMs, startsRound }: AckSample): void {
    const { rounds } = this;
    if (startsRound && rounds.push({ deliveredPerMs: 0, bunched: 0 }) > BANDWIDTH_ROUNDS)
      rounds.shift();
    const round = rounds[rounds.length - 1] as (typeof rounds)[number];
    round.deliveredPerMs = Math.max(round.deliveredPerMs, deliveredPerMs);
    const expected = (): number => this.bandwidthPerMs * (nowMs - this.bunch.startMs);
    if (this.bunch.acked <= expected()) this.bunch = { startMs: nowMs, acked: 0 };
    this.bunch.acked += acked;
    round.bunched = Math.max(round.bunched, Math.min(this.window, this.bunch.acked - expected()));
  }

  private advance({ nowMs, inFlight, acked, startsRound, isRecovering }: AckSample): void {
    if (this.mode === 'startup' && startsRound) {
      if (this.bandwidthPerMs >= FULL_PIPE.growth * this.fullPerMs)
        [this.fullPerMs, this.flatRounds] = [this.bandwidthPerMs, 0];
      else if (++this.flatRounds >= FULL_PIPE.rounds) this.mode = 'drain';
    }
    if (this.mode === 'drain' && inFlight <= this.pipe(1)) this.mode = 'probeBandwidth';
    if (this.mode !== 'probeBandwidth') return;
    const [gain, hasLasted] = [this.paceGain, nowMs - this.phaseAtMs > this.minRttMs];
    const isOver =
      gain > 1
        ? hasLasted && (isRecovering || inFlight + acked >= this.pipe(gain))
        : hasLasted || (gain < 1 && inFlight + acked <= this.pipe(1));
    if (isOver) [this.phase, this.phaseAtMs] = [(this.phase + 1) % PROBE_GAINS.length, nowMs];
  }

  /** Now and then the queue is emptied, so that the least round trip can be seen again. */
  private probeRtt({ nowMs, rttMs, inFlight }: AckSample): void {
    const isStale = nowMs - this.minRttAtMs > MIN_RTT_LIFETIME_MS;
    if (rttMs !== undefined && (rttMs < this.minRttMs || isStale)) {
      if (isStale && Number.isFinite(this.minRttMs)) this.probesRttUntilMs = Infinity;
      [this.minRttMs, this.minRttAtMs] = [rttMs, nowMs];
    }
    if (this.probesRttUntilMs === undefined) return;
    this.savedWindow = Math.max(this.savedWindow, this.window);
    if (this.probesRttUntilMs === Infinity && inFlight <= LEAST_WINDOW)
      this.probesRttUntilMs = nowMs + PROBE_RTT_MS;
    if (nowMs > this.probesRttUntilMs) this.probesRttUntilMs = undefined;
  }

  private setWindow({ acked, isRecovering }: AckSample): void {
    if (this.probesRttUntilMs !== undefined) return void (this.window = LEAST_WINDOW);
    if (!isRecovering)
      [this.window, this.savedWindow] = [Math.max(this.window, this.savedWindow), 0];
    if (this.mode === 'startup') {
      if (this.window < this.pipe(STARTUP_GAIN)) this.window += acked;
      return;
    }
    const bunched = Math.max(...this.rounds.map((round) => round.bunched));
    const target = this.pipe(WINDOW_GAIN) + Math.min(bunched, this.bandwidthPerMs * MAX_BUNCH_MS);
    this.window = Math.max(LEAST_WINDOW, Math.min(this.window + acked, target));
  }
}
