const INTERVAL_TARGETS = 10;
/** A sender that ignores this many drops would outrun CoDel's slow ramp, and meets a ceiling. */
const IGNORED_DROPS = 8;
const CEILING_TARGETS = 5;
/** The backlog of a repair is not congestion. It gets this long to drain. */
const GRACE_TARGETS = 100;

/** Keeps a best-effort queue short by dropping at its head, after RFC 8289. */
export class CoDel {
  private graceFromMs = -Infinity;
  private dropAtMs?: number;
  private drops = 0;

  excuse(nowMs: number): void {
    this.graceFromMs = nowMs;
  }

  shouldDrop(waitedMs: number, targetMs: number, nowMs: number): boolean {
    if (waitedMs < targetMs || nowMs - this.graceFromMs < GRACE_TARGETS * targetMs) {
      this.dropAtMs = undefined;
      this.drops >>= 1;
      return false;
    }
    if (this.drops >= IGNORED_DROPS && waitedMs > CEILING_TARGETS * targetMs) return true;
    const intervalMs = INTERVAL_TARGETS * targetMs;
    this.dropAtMs ??= nowMs + intervalMs;
    if (nowMs < this.dropAtMs) return false;
    this.dropAtMs = nowMs + intervalMs / Math.sqrt(++this.drops);
    return true;
  }
}
