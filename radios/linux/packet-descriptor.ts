import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { part } from '../../codecs/slabs.js';
import { loadLibc } from './libc.js';

/** After this many reads, or this many bytes, everything else gets its turn. */
export const TURN = { reads: 64, bytes: 1 << 17 };

export interface PacketListener {
  /** The bytes last only for the call. */
  packet(bytes: Buffer): void;
  /** No more will come in this turn. */
  paused?(): void;
  /** One read failed. The next may not. */
  failed(errorName: string): void;
  /** The device was removed, and nothing more will come. */
  gone(): void;
}

/** A non-blocking descriptor on which each read and each write is one packet. */
export class PacketDescriptor {
  private readonly libc = loadLibc();
  private readonly buffer: Buffer;
  private stopWatching?: () => void;
  private isClosed = false;

  constructor(
    private readonly fd: number,
    /** The longest packet, or a buffer that several descriptors share. */
    space: number | Buffer,
    private readonly turn = TURN,
  ) {
    this.buffer = typeof space === 'number' ? Buffer.allocUnsafe(space) : space;
  }

  listen(listener: PacketListener): void {
    if (this.isClosed) return;
    const readSome = (): void => {
      this.readSome(listener);
      if (!this.isClosed) listener.paused?.();
    };
    this.stopWatching = this.libc.watch(this.fd, readSome, () => this.end(listener));
  }

  write(packet: Uint8Array): boolean {
    return !this.isClosed && this.libc.write(this.fd, packet) === packet.length;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.stopWatching?.();
    closeSync(this.fd);
  }

  private readSome(listener: PacketListener): void {
    const { turn } = this;
    for (let reads = 0, bytes = 0; reads < turn.reads && bytes < turn.bytes; reads++) {
      const length = this.libc.read(this.fd, this.buffer);
      if (length === -constants.errno.EAGAIN) return;
      if (length < 0) return listener.failed(getSystemErrorName(length));
      if (length === 0) return this.end(listener);
      listener.packet(part(this.buffer, 0, length));
      if (this.isClosed) return;
      bytes += length;
    }
  }

  private end(listener: PacketListener): void {
    this.stopWatching?.();
    listener.gone();
  }
}
