import { SerialPort } from 'serialport';
import type { BytePort, BytePortListener } from '../../hal/byte-port.js';
import { FaultReporter } from '../device.js';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 2000;
const MAX_UNWRITTEN_BYTES = 128 << 10;
const UV_READABLE = 1;
const UV_WRITABLE = 2;

export interface SerialOptions {
  /** Looked up afresh at each opening, so a link under /dev/serial follows its device. */
  readonly path: string;
  readonly baud: number;
  /** Hardware flow control. */
  readonly rtscts: boolean;
}

/** A serial port that keeps reopening itself for as long as it is wanted. */
export class SerialBytePort implements BytePort {
  private listener?: BytePortListener;
  private readonly faults = new FaultReporter();
  private port?: SerialPort;
  private retryMs = FIRST_RETRY_MS;
  private timer?: NodeJS.Timeout;
  private opening: Promise<void>;
  private closed = false;

  static async open(options: SerialOptions): Promise<SerialBytePort> {
    const port = new SerialBytePort(options);
    await port.opening;
    return port;
  }

  private constructor(private readonly options: SerialOptions) {
    this.opening = this.connect();
  }

  listen(listener: BytePortListener): void {
    this.listener = listener;
    this.faults.listen(listener);
  }

  write(bytes: Uint8Array): boolean {
    // serialport would keep bytes written while closed, and send them long after they were due.
    if (!this.port?.isOpen || this.port.writableLength > MAX_UNWRITTEN_BYTES) return false;
    this.port.write(bytes);
    return true;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.opening;
    clearTimeout(this.timer);
    await this.disconnect();
  }

  private async connect(): Promise<void> {
    const { path, baud: baudRate, rtscts } = this.options;
    const port = new SerialPort({ path, baudRate, rtscts, autoOpen: false });
    const error = await new Promise<Error | null>((resolve) => port.open(resolve));
    if (error) return this.retry(explain(error, path));

    keepPollingBothWays(port);
    const lost = (): void => {
      if (this.port !== port) return;
      void this.disconnect();
      this.retry(`${path} was disconnected; waiting for it to come back`);
    };
    port.on('data', (bytes: Buffer) => this.listener?.data(bytes));
    port.on('close', lost).on('error', lost);
    this.port = port;
    this.retryMs = FIRST_RETRY_MS;
    this.faults.report(undefined);
  }

  private retry(problem: string): void {
    if (this.closed) return;
    this.faults.report(problem);
    this.timer = setTimeout(() => (this.opening = this.connect()), this.retryMs);
    this.retryMs = Math.min(LAST_RETRY_MS, 2 * this.retryMs);
  }

  private async disconnect(): Promise<void> {
    const { port } = this;
    this.port = undefined;
    if (port?.isOpen) await new Promise((resolve) => port.close(resolve));
  }
}

/**
 * serialport's poller waits only for what it was last asked about. A blocked write would then stop
 * all reading, and a read would strand a blocked write, so each request is made to name both.
 */
function keepPollingBothWays({ port: binding }: SerialPort): void {
  if (!binding || !('poller' in binding)) return;
  const { poller } = binding;
  const poll = poller.poll.bind(poller);
  const flagIfAwaited = (event: string, flag: number): number =>
    poller.listenerCount(event) > 0 ? flag : 0;
  poller.poll = (flag = 0) =>
    poll(flag | flagIfAwaited('readable', UV_READABLE) | flagIfAwaited('writable', UV_WRITABLE));
}

/** serialport gives no error codes, only text. */
function explain({ message }: Error, path: string): string {
  if (/permission denied/i.test(message)) {
    return `no permission to open ${path}; run "sudo usermod -aG dialout $USER" and log in again`;
  }
  if (/no such file/i.test(message)) {
    return `${path} does not exist; plug the device in, or look for it in /dev/serial/by-id`;
  }
  if (/lock port|busy/i.test(message))
    return `${path} is in use; stop the program that has it open`;
  return `cannot open ${path}: ${message}`;
}
