/** How far a report's delay may shift the start that it implies. */
const SAME_START_MS = 10_000;
const SUSPECT_FOR_MS = 120_000;

/**
 * Tells two nodes with one id from a reboot. Either makes the uptime fall, but only with two nodes
 * does it fall back to the same start again.
 */
export class CloneWatch {
  private uptimeMs = 0;
  private startedAtMs = -Infinity;
  private restartedAtMs = -Infinity;
  private suspectUntilMs = -Infinity;

  add(sampledAtMs: number, uptimeMs: number): void {
    const startedAtMs = sampledAtMs - uptimeMs;
    if (uptimeMs < this.uptimeMs && startedAtMs - this.startedAtMs > SAME_START_MS) {
      if (Math.abs(startedAtMs - this.restartedAtMs) < SAME_START_MS)
        this.suspectUntilMs = sampledAtMs + SUSPECT_FOR_MS;
      this.restartedAtMs = startedAtMs;
    }
    [this.uptimeMs, this.startedAtMs] = [uptimeMs, startedAtMs];
  }

  suspects(nowMs: number): boolean {
    return nowMs < this.suspectUntilMs;
  }
}
