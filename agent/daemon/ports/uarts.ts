import type { Clock } from '../../../hal/clock.js';
import { DEFAULT_UART_BAUD } from '../config/schema.js';
import type { Config } from '../config/schema.js';
import type { Change } from '../support/resources.js';
import { isUartPath, Uart } from './uart.js';

/** The serial ports that `forward` and `expose` name. One that stays through a reload stays open. */
export class Uarts {
  private byPath = new Map<string, Uart>();

  constructor(
    private readonly clock: Clock,
    private readonly receive: (path: string, datagram: Uint8Array) => void,
  ) {}

  get problems(): string[] {
    return [...this.byPath.values()].flatMap(({ problem }) =>
      problem ? `serial port: ${problem}` : [],
    );
  }

  /** False if the port is closed, or too far behind. */
  send(path: string, datagram: Uint8Array): boolean {
    return !!this.byPath.get(path)?.send(datagram);
  }

  async prepare({ forward = [], expose = [] }: Config): Promise<Change> {
    const ends = [...forward.map(({ listen, baud }) => ({ to: listen, baud })), ...expose];
    const next = new Map<string, Uart>();
    for (const { to = '', baud = DEFAULT_UART_BAUD } of ends) {
      const former = this.byPath.get(to);
      if (isUartPath(to))
        next.set(to, former?.baud === baud ? former : await Uart.at(this.clock, to, baud));
    }
    return { apply: () => this.replace(next) };
  }

  close(): Promise<void> {
    return this.replace(new Map());
  }

  private async replace(next: Map<string, Uart>): Promise<void> {
    const former = this.byPath;
    this.byPath = next;
    for (const [path, uart] of former) if (next.get(path) !== uart) await uart.close();
    for (const [path, uart] of next)
      if (former.get(path) !== uart) uart.open((datagram) => this.receive(path, datagram));
  }
}
