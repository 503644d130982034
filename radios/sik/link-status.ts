import { levelToDbm } from '../../codecs/mavlink-messages.js';
import type { RadioStatus } from '../../codecs/mavlink-messages.js';
import type { Clock } from '../../hal/clock.js';
import type { RadioDetails } from '../../hal/radio.js';

/** The radio's buffer is one of these, and its status does not say which. */
const BUFFER_BYTES = { least: 1024, most: 1850 };
/** Even the smaller buffer then takes one more frame, and what was on the wire during the status. */
const BACKLOG_BYTES = 0.6 * BUFFER_BYTES.least;
/** The far end's heartbeats that may be missing before the link counts as lost. */
const LOST_HEARTBEATS = 3;
/** Longer than a radio rests for its duty cycle, during which it reports nothing. */
const STATUS_HEARTBEATS = 6;
/** The radio averages its signal over some eight packets, which remember the time before a break. */
const SETTLING_MS = 2000;

/** What the radio has said of its link and its buffer, for as long as that can be believed. */
export class LinkStatus {
  private latest?: { readonly status: RadioStatus; readonly atMs: number };
  private writtenBytes = 0;
  private heard = { sinceMs: Infinity, lastMs: -Infinity };

  constructor(
    private readonly clock: Clock,
    private readonly heartbeatMs: number,
  ) {}

  get isReported(): boolean {
    return this.ageMs < STATUS_HEARTBEATS * this.heartbeatMs;
  }

  get hasRoom(): boolean {
    if (!this.isReported) return true;
    const usedShare = 1 - (this.latest?.status.bufferFreePercent ?? 100) / 100;
    return usedShare * BUFFER_BYTES.most + this.writtenBytes < BACKLOG_BYTES;
  }

  /** A radio that has lost its link goes on reporting the last signal, so the far end must vouch. */
  get rssiDbm(): number | undefined {
    const { latest, heard } = this;
    if (!latest || !this.hearsFarEnd || this.ageMs > LOST_HEARTBEATS * this.heartbeatMs)
      return undefined;
    return latest.atMs - heard.sinceMs >= SETTLING_MS
      ? levelToDbm(latest.status.signal)
      : undefined;
  }

  get details(): RadioDetails {
    const { hearsFarEnd, isReported, rssiDbm } = this;
    const status = isReported ? this.latest?.status : undefined;
    if (!status) return { hearsFarEnd, reportsStatus: false };
    const { receiveErrors, correctedPackets, bufferFreePercent } = status;
    return {
      hearsFarEnd,
      reportsStatus: true,
      locked: hearsFarEnd || status.remoteSignal > 0,
      rssiDbm,
      noiseDbm: levelToDbm(status.noise),
      remoteRssiDbm: levelToDbm(status.remoteSignal),
      remoteNoiseDbm: levelToDbm(status.remoteNoise),
      bufferFreePercent,
      receiveErrors,
      correctedPackets,
    };
  }

  note(status: RadioStatus): void {
    this.latest = { status, atMs: this.clock.nowMs() };
    this.writtenBytes = 0;
  }

  wrote(bytes: number): void {
    this.writtenBytes += bytes;
  }

  heardFarEnd(): void {
    const nowMs = this.clock.nowMs();
    this.heard = { sinceMs: this.hearsFarEnd ? this.heard.sinceMs : nowMs, lastMs: nowMs };
  }

  private get hearsFarEnd(): boolean {
    return this.clock.nowMs() - this.heard.lastMs < LOST_HEARTBEATS * this.heartbeatMs;
  }

  private get ageMs(): number {
    return this.clock.nowMs() - (this.latest?.atMs ?? -Infinity);
  }
}
