import type { BytePort, BytePortListener } from '../../hal/byte-port.js';
import type { Clock, Timer } from '../../hal/clock.js';

/** For an adapter's own buffer and latency. */
const SLACK_MS = 20;

/** A port that lets what has been written leave the line before it is reopened. */
export class DrainingPort implements BytePort {
  readonly name: string;
  readonly bitrateBps: number;
  private emptyAtMs = -Infinity;
  private timer?: Timer;

  constructor(
    private readonly port: BytePort,
    private readonly clock: Clock,
  ) {
    this.name = port.name;
    this.bitrateBps = port.bitrateBps;
  }

  open(listener: BytePortListener): void {
    this.port.open(listener);
  }

  write(bytes: Uint8Array): boolean {
    if (!this.port.write(bytes)) return false;
    const lineMs = (8000 * bytes.length) / this.bitrateBps;
    this.emptyAtMs = Math.max(this.emptyAtMs, this.clock.nowMs()) + lineMs;
    return true;
  }

  reopen(): void {
    const leftMs = Math.max(0, this.emptyAtMs + SLACK_MS - this.clock.nowMs());
    this.timer?.cancel();
    this.timer = this.clock.after(leftMs, () => this.port.reopen());
  }

  close(): Promise<void> | void {
    this.timer?.cancel();
    return this.port.close();
  }
}
