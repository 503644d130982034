import { closeSync, constants, openSync } from 'node:fs';
import { constants as system } from 'node:os';
import type { BytePortListener } from '../../hal/byte-port.js';
import { DeviceError, errorText } from '../device.js';
import { loadLibc } from '../linux/libc.js';

const TCGETS = 0x5401;
const TCSETS = 0x5402;
const TIOCGPTN = 0x80045430;
const TIOCSPTLCK = 0x40045431;
/** The kernel's termios, in 32-bit words. It starts with the input, output, control and local flags. */
const TERMIOS_WORDS = 9;
const PROCESSING_FLAGS = [0, 1, 3];
const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
const READ_BYTES = 4096;
/** The kernel gives no notice when the other end is opened. */
const LOOK_EVERY_MS = 10;

/**
 * The device's end of a pseudo-terminal in raw mode. Another program uses `path` as a serial port,
 * and may close and open it as often as it likes.
 */
export class Pty {
  private readonly libc = loadLibc();
  private stopWatching?: () => void;
  private listener?: BytePortListener;
  private timer?: NodeJS.Timeout;
  private isInUse = false;

  static create(): Pty {
    let fd: number | undefined;
    try {
      fd = openSync('/dev/ptmx', OPEN_FLAGS);
      return new Pty(fd, prepare(fd));
    } catch (error) {
      if (fd !== undefined) closeSync(fd);
      throw new DeviceError(
        `cannot make a pty (${errorText(error)}); mount /dev/pts, or use TCP ports`,
      );
    }
  }

  private constructor(
    private readonly fd: number,
    readonly path: string,
  ) {}

  /** The listener hears when the other program opens and closes its end. */
  open(listener: BytePortListener): void {
    this.listener = listener;
    this.lookLater();
  }

  /** As on a UART, what the other end has no room for is lost. */
  write(bytes: Uint8Array): boolean {
    return this.isInUse && this.libc.write(this.fd, bytes) === bytes.length;
  }

  close(): void {
    [this.listener, this.isInUse] = [undefined, false];
    clearTimeout(this.timer);
    this.stopWatching?.();
    closeSync(this.fd);
  }

  private lookLater(): void {
    this.timer = setTimeout(this.look, LOOK_EVERY_MS);
  }

  private readonly look = (): void => {
    const { listener, isInUse: wasInUse } = this;
    if (!listener) return;
    const bytes = this.read();
    this.isInUse = !!bytes;
    if (!bytes) {
      this.stopWatching?.();
      this.lookLater();
      if (wasInUse) listener.closed(`nobody has ${this.path} open`);
    } else if (!wasInUse) {
      this.stopWatching = this.libc.watch(this.fd, this.look, this.look);
      listener.opened();
    }
    if (bytes?.length) listener.data(bytes);
  };

  /** Undefined while nobody has the other end open. */
  private read(): Uint8Array | undefined {
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    const length = this.libc.read(this.fd, buffer);
    if (length < 0 && length !== -system.errno.EAGAIN) return undefined;
    return buffer.subarray(0, Math.max(0, length));
  }
}

/** Returns the path of the other end. */
function prepare(fd: number): string {
  const libc = loadLibc();
  const ioctl = (request: number, words: Uint32Array): Uint32Array => {
    const errno = libc.ioctl(fd, request, new Uint8Array(words.buffer));
    if (errno !== 0) throw new Error(`error ${errno}`);
    return words;
  };
  ioctl(TIOCSPTLCK, Uint32Array.of(0));
  const termios = ioctl(TCGETS, new Uint32Array(TERMIOS_WORDS));
  for (const at of PROCESSING_FLAGS) termios[at] = 0;
  ioctl(TCSETS, termios);
  const path = `/dev/pts/${ioctl(TIOCGPTN, Uint32Array.of(0))[0]}`;
  // Until its other end has been closed once, a pty reads as if that were open.
  closeSync(openSync(path, OPEN_FLAGS));
  return path;
}
