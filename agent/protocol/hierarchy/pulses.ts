import type { Clock } from '../../../hal/clock.js';
import { Recent } from '../support/recent.js';

export const SEQ_MODULUS = 256;
const MAX_HEADS_HEARD = 1024;
const MISSED_BEACONS = 5;
const LEAST_SILENCE_MS = 15_000;
/** By this many silences, no neighbour still repeats a dead head's last count. */
const FORGET_SILENCES = 3;

interface Pulse {
  readonly seq: number;
  readonly atMs: number;
  readonly silenceMs: number;
}

/** Which far heads are alive. Neighbours would repeat a dead one's name for ever, but not advance its count. */
export class Pulses {
  private readonly pulses: Recent<number, Pulse>;

  constructor(private readonly clock: Clock) {
    this.pulses = new Recent(clock, MAX_HEADS_HEARD, Infinity);
  }

  note(head: number, seq: number, beaconIntervalMs: number): void {
    const [known, atMs] = [this.pulses.get(head), this.clock.nowMs()];
    const isRemembered = known && atMs - known.atMs < FORGET_SILENCES * known.silenceMs;
    if (isRemembered && (known.seq - seq + SEQ_MODULUS) % SEQ_MODULUS < SEQ_MODULUS / 2) return;
    const silenceMs = Math.max(LEAST_SILENCE_MS, MISSED_BEACONS * beaconIntervalMs);
    this.pulses.set(head, { seq, atMs, silenceMs });
  }

  seqOf(head: number): number {
    return this.pulses.get(head)?.seq ?? 0;
  }

  isAlive(head: number): boolean {
    const pulse = this.pulses.get(head);
    return !!pulse && this.clock.nowMs() - pulse.atMs < pulse.silenceMs;
  }
}
