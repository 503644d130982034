import { MavlinkCutter } from '../../../codecs/mavlink-boundaries.js';
import type { BytePort } from '../../../hal/byte-port.js';
import type { Clock } from '../../../hal/clock.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { DEFAULT_UART_BAUD } from '../config/schema.js';
import { bytePortAt } from '../drivers/byte-ports.js';

/** Several frames share a datagram if they come together, up to what is still short on a slow radio. */
const DATAGRAM_BYTES = 512;
/** What looked like the start of a frame is sent as it is, once the line has been quiet for this long. */
const QUIET_MS = 1000;
/** A command is not queued behind more than this much of the line's time. */
const MAX_BACKLOG_MS = 1000;

export function isUartPath(end: string): boolean {
  return end.startsWith('/');
}

/** A serial port as a source and sink of datagrams, such as a flight controller's. It reopens by itself. */
export class Uart {
  /** Why it is not open. */
  problem?: string;
  private readonly cutter = new MavlinkCutter(DATAGRAM_BYTES);
  private freeAtMs = 0;

  private constructor(
    private readonly clock: Clock,
    private readonly port: BytePort,
    readonly baud: number,
  ) {}

  /** It is not open yet, so that a port which it replaces can be closed first. */
  static async at(clock: Clock, path: string, baud = DEFAULT_UART_BAUD): Promise<Uart> {
    return new Uart(clock, await bytePortAt(path, baud), baud);
  }

  open(receive: (datagram: Uint8Array) => void): void {
    const quiet = new Alarm(this.clock, () => receive(this.cutter.flush()));
    this.port.open({
      opened: () => (this.problem = undefined),
      closed: (problem) => (this.problem = problem),
      data: (bytes) => {
        this.cutter.push(bytes).forEach((datagram) => receive(datagram));
        if (this.cutter.isMidFrame) quiet.set(QUIET_MS);
        else quiet.clear();
      },
    });
  }

  /** Writes all of it or, with false, none. */
  send(datagram: Uint8Array): boolean {
    const nowMs = this.clock.nowMs();
    if (this.freeAtMs - nowMs > MAX_BACKLOG_MS || !this.port.write(datagram)) return false;
    this.freeAtMs =
      Math.max(this.freeAtMs, nowMs) + (8000 * datagram.length) / this.port.bitrateBps;
    return true;
  }

  async close(): Promise<void> {
    await this.port.close();
  }
}
