export interface BytePortListener {
  /** Bytes arrive in pieces of any size. */
  data(bytes: Uint8Array): void;
  /** Says what is wrong with the port and what would cure it; undefined once it is open. */
  fault(problem: string | undefined): void;
}

/** A byte stream to a device, such as a UART. It reopens by itself. */
export interface BytePort {
  listen(listener: BytePortListener): void;
  /** False means that the port is closed or full, and nothing was written. */
  write(bytes: Uint8Array): boolean;
}
