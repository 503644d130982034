import type { Duplex } from 'node:stream';
import type { BytePort, BytePortListener } from '../../hal/byte-port.js';
import { errorText } from '../device.js';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 1000;
const MAX_UNWRITTEN_BYTES = 128 << 10;

/** One opening of a port. */
export interface Connection {
  readonly stream: Duplex;
  close(): Promise<void> | void;
}

/** Rejects with an error that says what is wrong and what would cure it. */
export type Connect = (signal: AbortSignal) => Promise<Connection>;

/** A byte port over any kind of stream, which it keeps opening for as long as it is wanted. */
export class ReopeningPort implements BytePort {
  private listener?: BytePortListener;
  private connection?: Connection;
  private retryMs = FIRST_RETRY_MS;
  private timer?: NodeJS.Timeout;
  /** Openings and closings take turns, since a device cannot be opened twice. */
  private work = Promise.resolve();
  private readonly ending = new AbortController();

  constructor(
    readonly name: string,
    readonly bitrateBps: number,
    private readonly connect: Connect,
  ) {}

  open(listener: BytePortListener): void {
    this.listener = listener;
    this.connectNext();
  }

  write(bytes: Uint8Array): boolean {
    const stream = this.connection?.stream;
    if (!stream || stream.writableLength > MAX_UNWRITTEN_BYTES) return false;
    stream.write(bytes);
    return true;
  }

  reopen(): void {
    if (!this.connection) return;
    this.disconnect();
    this.connectNext();
  }

  async close(): Promise<void> {
    this.ending.abort();
    clearTimeout(this.timer);
    await this.work;
    this.disconnect();
    await this.work;
  }

  private connectNext(): void {
    const { signal } = this.ending;
    this.work = this.work.then(async () => {
      if (signal.aborted) return;
      await this.connect(signal).then(
        (connection) => this.adopt(connection),
        (error: unknown) => this.retry(errorText(error)),
      );
    });
  }

  private adopt(connection: Connection): void {
    const isCurrent = (): boolean => this.connection === connection && !this.ending.signal.aborted;
    const lost = (): void => {
      if (!isCurrent()) return;
      this.disconnect();
      this.retry(`${this.name} was disconnected; waiting for it to come back`);
    };
    connection.stream.on('close', lost).on('end', lost).on('error', lost);
    connection.stream.on('data', (bytes: Buffer) => {
      // Not on opening, or a server that accepts and hangs up would be called ten times a second.
      this.retryMs = FIRST_RETRY_MS;
      if (isCurrent()) this.listener?.data(bytes);
    });
    this.connection = connection;
    if (isCurrent()) this.listener?.opened();
  }

  private retry(problem: string): void {
    if (this.ending.signal.aborted) return;
    this.listener?.closed(problem);
    this.timer = setTimeout(() => this.connectNext(), this.retryMs);
    this.retryMs = Math.min(LAST_RETRY_MS, 2 * this.retryMs);
  }

  private disconnect(): void {
    const { connection } = this;
    this.connection = undefined;
    // A device that has gone may fail to close, which must not keep it from being opened again.
    this.work = this.work.then(() => connection?.close()).catch(() => undefined);
  }
}
