import { MODULUS_32 } from '../../../codecs/sequence.js';

/** A reading is renewed this often, in which time it loses at most 12 ms to drift. */
export const CLOCK_EVERY_MS = 60_000;
/** Two cheap crystals may run this far apart. */
const MAX_DRIFT = 200e-6;

/**
 * A lower bound on a peer's clock. A reading is at least as old as its frame, so the peer's clock
 * is never behind what we reckon, and a deadline that we translate for it is never too late.
 */
export class PeerClock {
  private best?: { readonly theirsMs: number; readonly oursMs: number };

  /** Keeps the reading that was least delayed, allowing for drift since. */
  note(theirsMs: number | undefined, nowMs: number): void {
    if (theirsMs === undefined) return;
    const reckonedMs = this.at(nowMs);
    if (reckonedMs === undefined || ((theirsMs - reckonedMs) | 0) > 0)
      this.best = { theirsMs, oursMs: nowMs };
  }

  /** The least that it reads when ours reads this. Undefined if the peer has never told. */
  at(oursMs: number): number | undefined {
    if (!this.best) return undefined;
    const elapsedMs = oursMs - this.best.oursMs;
    return clockField(this.best.theirsMs + elapsedMs - MAX_DRIFT * Math.abs(elapsedMs));
  }
}

/** A time as messages carry it: in whole milliseconds, which wrap. */
export function clockField(ms: number): number {
  return ((Math.floor(ms) % MODULUS_32) + MODULUS_32) % MODULUS_32;
}
