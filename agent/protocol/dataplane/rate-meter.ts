import type { RadioInterface } from '../link/radio-interface.js';

/** A stream's packets and bytes over about the last second. */
export class RateMeter {
  private packets = 0;
  private bytes = 0;
  private atMs = 0;

  note(payloadBytes: number, nowMs: number): void {
    const kept = this.keptAt(nowMs);
    this.packets = kept * this.packets + 1;
    this.bytes = kept * this.bytes + payloadBytes;
    this.atMs = nowMs;
  }

  rateBps(nowMs: number): number {
    return 8 * this.bytes * this.keptAt(nowMs);
  }

  /** The share of a radio's time that the stream would take. */
  shareOf(iface: RadioInterface, nowMs: number): number {
    if (this.packets === 0) return 0;
    return (this.packets * this.keptAt(nowMs) * iface.packetMs(this.bytes / this.packets)) / 1000;
  }

  private keptAt(nowMs: number): number {
    return nowMs === this.atMs ? 1 : Math.exp((this.atMs - nowMs) / 1000);
  }
}
