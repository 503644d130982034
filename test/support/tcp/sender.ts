import type { Timer } from '../../../hal/clock.js';
import type { IpNetwork } from '../ip-network.js';
import type { CongestionControl } from './congestion-control.js';
import { readAck, writeData } from './segment.js';
import type { Ack, Endpoints } from './segment.js';

/** About what Linux's largest default send buffer holds. */
const MAX_UNACKNOWLEDGED = 2048;
const TIMEOUT_MS = { first: 1000, leastSlack: 200, most: 120_000 };
/** Paced segments leave in pairs, as Linux's do at low rates. */
const PACED_BURST = 2;

/** One sending of a segment, with what had been delivered by then. */
interface Flight {
  readonly sentAtMs: number;
  readonly isResent: boolean;
  readonly delivered: number;
  readonly deliveredAtMs: number;
  readonly deliveredSentAtMs: number;
}

/** Sends without end. It finds losses by time from SACKs (RFC 8985), and by a timeout (RFC 6298). */
export class TcpSender {
  readonly counts = { sent: 0, resent: 0, reductions: 0, timeouts: 0 };
  smoothedRttMs = 0;
  private rttDeviationMs = 0;
  private minRttMs = Infinity;
  private next = 0;
  private acknowledged = 0;
  /** In order of sending. With `lost`, it holds at most `MAX_UNACKNOWLEDGED` segments. */
  private readonly inFlight = new Map<number, Flight>();
  private readonly lost = new Map<number, Flight>();
  private delivered = 0;
  private deliveredAtMs: number;
  private deliveredSentAtMs: number;
  private latestRttMs = 0;
  private roundEndsAt = 0;
  /** It lasts until everything that was sent before it began has been acknowledged. */
  private recovery?: { readonly until: number; firstResendMs?: number; mayUndo: boolean };
  private hasReduced = false;
  private timeoutsInRow = 0;
  private hasProbed = false;
  private sendsFromMs = 0;
  private readonly timers: { pace?: Timer; loss?: Timer; silence?: Timer } = {};
  private isStopped = false;

  constructor(
    private readonly network: IpNetwork,
    private readonly ends: Endpoints,
    readonly control: CongestionControl,
  ) {
    this.deliveredAtMs = this.deliveredSentAtMs = network.clock.nowMs();
  }

  start(): void {
    this.fillWindow();
    this.watchSilence();
  }

  stop(): void {
    this.isStopped = true;
    for (const timer of Object.values(this.timers)) timer?.cancel();
  }

  receive(packet: Buffer): void {
    if (this.isStopped) return;
    const ack = readAck(this.ends, packet);
    const hasAdvanced = ack.next > this.acknowledged;
    const flights = this.takeAcknowledged(ack);
    if (hasAdvanced) this.reviewRecovery(ack);
    if (flights.length > 0) this.learnFrom(flights, hasAdvanced ? ack.echoedMs : Infinity);
    // The echo goes on until our answer arrives, which is after the recovery's last segment.
    if (ack.isCongested) this.beginRecovery(false);
    this.findLosses();
    this.fillWindow();
    if (!hasAdvanced) return;
    [this.timeoutsInRow, this.hasProbed] = [0, false];
    this.watchSilence();
  }

  private takeAcknowledged({ next, blocks }: Ack): Flight[] {
    const flights: Flight[] = [];
    for (const [from, to] of [[this.acknowledged, next] as const, ...blocks])
      for (let number = from; number < to; number++) {
        const flight = this.inFlight.get(number) ?? this.lost.get(number);
        if (!flight) continue;
        flights.push(flight);
        if (!this.inFlight.delete(number)) this.lost.delete(number);
      }
    this.acknowledged = Math.max(this.acknowledged, next);
    return flights;
  }

  /** An echo from before the first resend shows that the original arrived (RFC 3522). */
  private reviewRecovery({ next, echoedMs }: Ack): void {
    const { recovery } = this;
    if (!recovery) return;
    if (recovery.mayUndo && echoedMs < Math.floor(recovery.firstResendMs ?? Infinity)) {
      const flights = [...this.lost, ...this.inFlight];
      this.lost.clear();
      this.inFlight.clear();
      for (const [number, flight] of flights.sort(([, a], [, b]) => a.sentAtMs - b.sentAtMs))
        this.inFlight.set(number, flight);
      this.control.undo();
      this.recovery = undefined;
    }
    recovery.mayUndo = false;
    if (next > recovery.until) this.recovery = undefined;
  }

  private learnFrom(flights: readonly Flight[], echoedMs: number): void {
    const nowMs = this.network.clock.nowMs();
    const latest = flights.reduce((a, b) => (b.sentAtMs >= a.sentAtMs ? b : a));
    const rttMs = latest.isResent ? undefined : nowMs - latest.sentAtMs;
    if (rttMs !== undefined) this.measureRtt(rttMs);
    this.delivered += flights.length;
    this.deliveredAtMs = nowMs;
    const isForOriginal =
      latest.isResent &&
      (echoedMs < Math.floor(latest.sentAtMs) || nowMs - latest.sentAtMs < this.minRttMs);
    if (latest.sentAtMs >= this.deliveredSentAtMs && !isForOriginal)
      [this.deliveredSentAtMs, this.latestRttMs] = [latest.sentAtMs, nowMs - latest.sentAtMs];
    const startsRound = latest.delivered >= this.roundEndsAt;
    if (startsRound) this.roundEndsAt = this.delivered;
    const spanMs = Math.max(
      nowMs - latest.deliveredAtMs,
      latest.sentAtMs - latest.deliveredSentAtMs,
      this.minRttMs,
    );
    this.control.acked({
      nowMs,
      rttMs,
      startsRound,
      acked: flights.length,
      inFlight: this.inFlight.size,
      deliveredPerMs: (this.delivered - latest.delivered) / spanMs,
      isRecovering: !!this.recovery,
    });
  }

  private measureRtt(rttMs: number): void {
    if (this.smoothedRttMs === 0) [this.smoothedRttMs, this.rttDeviationMs] = [rttMs, rttMs / 2];
    this.rttDeviationMs += (Math.abs(rttMs - this.smoothedRttMs) - this.rttDeviationMs) / 4;
    this.smoothedRttMs += (rttMs - this.smoothedRttMs) / 8;
    this.minRttMs = Math.min(this.minRttMs, rttMs);
  }

  /** A segment is lost if a later one has arrived, and a margin for reordering has passed. */
  private findLosses(): void {
    const { clock } = this.network;
    this.timers.loss?.cancel();
    for (const [number, flight] of this.inFlight) {
      if (flight.sentAtMs >= this.deliveredSentAtMs) return;
      const leftMs = flight.sentAtMs + this.latestRttMs + this.minRttMs / 4 - clock.nowMs();
      if (leftMs > 0.001) {
        this.timers.loss = clock.after(leftMs, () => {
          this.findLosses();
          this.fillWindow();
        });
        return;
      }
      this.inFlight.delete(number);
      this.lost.set(number, flight);
      this.beginRecovery(true);
    }
  }

  private beginRecovery(mayUndo: boolean): void {
    if (this.recovery) return;
    this.recovery = { until: this.next, mayUndo };
    this.hasReduced = this.ends.usesEcn;
    this.counts.reductions++;
    this.control.congested(this.inFlight.size);
  }

  private fillWindow(): void {
    const { clock } = this.network;
    this.timers.pace?.cancel();
    for (let sent = 0; this.inFlight.size + 1 <= this.control.window; sent++) {
      const waitMs = this.sendsFromMs - clock.nowMs();
      if (waitMs > 0.001 && sent % PACED_BURST === 0) {
        this.timers.pace = clock.after(waitMs, () => this.fillWindow());
        return;
      }
      if (!this.sendNext()) return;
      this.sendsFromMs = Math.max(this.sendsFromMs, clock.nowMs()) + 1 / this.control.pacePerMs;
    }
  }

  private sendNext(): boolean {
    const { delivered, deliveredAtMs, deliveredSentAtMs, recovery } = this;
    const sentAtMs = this.network.clock.nowMs();
    const isResent = this.lost.size > 0;
    if (!isResent && this.next - this.acknowledged >= MAX_UNACKNOWLEDGED) return false;
    const number = isResent ? Math.min(...this.lost.keys()) : this.next++;
    const hasReduced = this.hasReduced && !isResent;
    if (hasReduced) this.hasReduced = false;
    if (isResent && recovery) recovery.firstResendMs ??= sentAtMs;
    this.lost.delete(number);
    this.inFlight.set(number, { sentAtMs, isResent, delivered, deliveredAtMs, deliveredSentAtMs });
    this.counts[isResent ? 'resent' : 'sent']++;
    this.network.send(writeData(this.ends, { number, sentAtMs, hasReduced }));
    return true;
  }

  /** After two silent round trips, one more segment draws a SACK that shows what was lost. */
  private watchSilence(): void {
    const { smoothedRttMs, rttDeviationMs } = this;
    const slackMs = Math.max(TIMEOUT_MS.leastSlack, 4 * rttDeviationMs);
    const baseMs = smoothedRttMs > 0 ? smoothedRttMs + slackMs : TIMEOUT_MS.first;
    const timeoutMs = Math.min(TIMEOUT_MS.most, baseMs * 2 ** this.timeoutsInRow);
    const isProbe = !this.hasProbed && !this.recovery && smoothedRttMs > 0;
    const waitMs = isProbe ? Math.min(timeoutMs, 2 * smoothedRttMs + 2) : timeoutMs;
    this.timers.silence?.cancel();
    this.timers.silence = this.network.clock.after(waitMs, () => {
      this.hasProbed = true;
      if (isProbe) this.sendNext();
      else this.timeOut();
      this.watchSilence();
    });
  }

  private timeOut(): void {
    this.counts.timeouts++;
    this.timeoutsInRow++;
    this.beginRecovery(true);
    this.control.timedOut();
    for (const [number, flight] of this.inFlight) this.lost.set(number, flight);
    this.inFlight.clear();
    this.sendNext();
  }
}
