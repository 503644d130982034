// One direction of an emulated path: a drop-tail queue, a bottleneck, random loss, and then a delay.
import type { Random } from '../../../hal/random.js';

export interface PathModel {
  /** It counts whole IP packets. */
  readonly rateKbps: number;
  readonly roundTripMs: number;
  /** The queue holds as many bytes as the bottleneck sends in this time. */
  readonly queueMs: number;
  /** Each direction loses this share. */
  readonly lossPercent: number;
}

/** No model here fills this, but a flood of tiny packets on a long path could. */
const MAX_IN_FLIGHT = 100_000;

export class OneWayPath {
  readonly counts = { delivered: 0, queueDrops: 0, randomDrops: 0, worstLagMs: 0 };
  private readonly inFlight: { readonly packet: Uint8Array; readonly dueAtMs: number }[] = [];
  private idleAtMs = 0;

  constructor(
    private readonly model: PathModel,
    private readonly random: Pick<Random, 'fraction'>,
  ) {}

  enter(packet: Uint8Array, nowMs: number): void {
    const { rateKbps, roundTripMs, queueMs, lossPercent } = this.model;
    const sentAtMs = Math.max(nowMs, this.idleAtMs) + (8 * packet.length) / rateKbps;
    if (sentAtMs - nowMs > queueMs || this.inFlight.length >= MAX_IN_FLIGHT)
      return void this.counts.queueDrops++;
    // A packet that is lost on the way has still had its turn at the bottleneck.
    this.idleAtMs = sentAtMs;
    if (100 * this.random.fraction() < lossPercent) this.counts.randomDrops++;
    else this.inFlight.push({ packet, dueAtMs: sentAtMs + roundTripMs / 2 });
  }

  /** Takes out the packets that have reached the far end. */
  leave(nowMs: number): Uint8Array[] {
    const { inFlight, counts } = this;
    const firstEarly = inFlight.findIndex(({ dueAtMs }) => dueAtMs > nowMs);
    const due = inFlight.splice(0, firstEarly < 0 ? inFlight.length : firstEarly);
    counts.delivered += due.length;
    counts.worstLagMs = Math.max(counts.worstLagMs, nowMs - (due[0]?.dueAtMs ?? nowMs));
    return due.map(({ packet }) => packet);
  }
}
