export interface BytePortListener {
  /** The port is open, for the first time or again. Opening may have reset the device. */
  opened(): void;
  /** Bytes arrive in pieces of any size. The listener may keep them. */
  data(bytes: Uint8Array): void;
  /** The port was lost, or will not open. The text says why, and what would cure it. */
  closed(problem: string): void;
}

/** A byte stream to a device, such as a UART. From `open` to `close` it reopens by itself. */
export interface BytePort {
  /** For messages: its path or address. */
  readonly name: string;
  /** What the line carries in each direction, without start and stop bits. */
  readonly bitrateBps: number;
  /** Calls the listener later, never from inside this call. */
  open(listener: BytePortListener): void;
  /** False means that the port is closed or full, and nothing was written. */
  write(bytes: Uint8Array): boolean;
  /** Closes the port and opens it again, which cures a stalled adapter. */
  reopen(): void;
  close(): Promise<void> | void;
}

/** A start bit and a stop bit go with every byte. */
export const BITS_PER_BAUD = 0.8;
