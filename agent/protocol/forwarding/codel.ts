const INTERVAL_TARGETS = 10;
/** A sender that ignores this many drops would outrun CoDel's slow ramp, and meets a ceiling. */
const IGNORED_DROPS = 8;
const CEILING_TARGETS = 5;
/** The backlog of a repair is not congestion. It gets this long to drain. */
const GRACE_TARGETS = 100;
/** So does the backlog of a busy moment, up to this delay, in a flow that has long had no drop. */
const BURST_TARGETS = 15;
const CALM_TARGETS = 1500;
const THINNING_TARGETS = 30;

/** Keeps a best-effort queue short by dropping at its head, after RFC 8289. */
export class CoDel {
  private graceFromMs = -Infinity;
  private dropAtMs?: number;
  private standingFromMs?: number;
  private droppedAtMs = -Infinity;
  private drops = 0;

  excuse(nowMs: number): void {
    this.graceFromMs = nowMs;
  }

  shouldDrop(waitedMs: number, targetMs: number, nowMs: number): boolean {
    if (waitedMs < targetMs || nowMs - this.graceFromMs < GRACE_TARGETS * targetMs) {
      this.dropAtMs = this.standingFromMs = undefined;
      this.drops >>= 1;
      return false;
    }
    if (this.isBurst(waitedMs, targetMs, nowMs)) return false;
    if (this.drops >= IGNORED_DROPS && waitedMs > CEILING_TARGETS * targetMs) return true;
    const intervalMs = INTERVAL_TARGETS * targetMs;
    this.dropAtMs ??= nowMs + intervalMs;
    if (nowMs < this.dropAtMs) return false;
    this.dropAtMs = nowMs + intervalMs / Math.sqrt(++this.drops);
    this.droppedAtMs = nowMs;
    return true;
  }

  /** Drops at a steady pace, with no grace. */
  shouldThin(targetMs: number, nowMs: number): boolean {
    if (nowMs - this.droppedAtMs < THINNING_TARGETS * targetMs) return false;
    this.droppedAtMs = nowMs;
    return true;
  }

  private isBurst(waitedMs: number, targetMs: number, nowMs: number): boolean {
    this.standingFromMs ??= nowMs;
    return (
      nowMs - this.droppedAtMs > CALM_TARGETS * targetMs &&
      nowMs - this.standingFromMs < GRACE_TARGETS * targetMs &&
      waitedMs < BURST_TARGETS * targetMs
    );
  }
}
