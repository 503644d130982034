import { closeSync, readSync, writeSync } from 'node:fs';
import { LinuxPortBinding } from '@serialport/bindings-cpp';
import { errorCode } from '../device.js';

/** After this many packets everything else gets its turn. */
const READS_PER_TURN = 32;

export interface PacketListener {
  /** The listener may keep the bytes. */
  packet(bytes: Uint8Array): void;
  /** One read failed. The next may not. */
  failed(error: unknown): void;
  /** The device was removed, and nothing more will come. */
  gone(): void;
}

/** A non-blocking descriptor on which each read and each write is one packet. */
export class PacketDescriptor {
  /** Node cannot poll a bare descriptor, but serialport's binding can. */
  private readonly poller: LinuxPortBinding['poller'];
  private readonly buffer: Buffer;
  private isClosed = false;

  constructor(
    private readonly fd: number,
    maxPacketBytes: number,
  ) {
    const unused = {} as ConstructorParameters<typeof LinuxPortBinding>[1];
    this.poller = new LinuxPortBinding(fd, unused).poller;
    this.buffer = Buffer.allocUnsafe(maxPacketBytes);
  }

  listen(listener: PacketListener): void {
    if (this.isClosed) return;
    this.poller.once('readable', (error) => {
      if (this.isClosed) return;
      if (error) return listener.gone();
      for (let reads = 0; reads < READS_PER_TURN; reads++) {
        const packet = this.read(listener);
        if (!packet) break;
        if (packet.length === 0) return listener.gone();
        listener.packet(packet);
      }
      this.listen(listener);
    });
  }

  write(packet: Uint8Array): boolean {
    try {
      return !this.isClosed && writeSync(this.fd, packet) === packet.length;
    } catch {
      return false;
    }
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.poller.stop();
    this.poller.destroy();
    closeSync(this.fd);
  }

  private read(listener: PacketListener): Uint8Array | undefined {
    if (this.isClosed) return undefined;
    // Every turn ends in EAGAIN, and a stack trace for it would cost more than the read.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      return Buffer.from(this.buffer.subarray(0, readSync(this.fd, this.buffer)));
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') listener.failed(error);
      return undefined;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }
}
