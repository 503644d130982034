export interface LanListener {
  /** An Ethernet frame that another station, or a program on this host, has sent. The bytes last only for the call. */
  frame(bytes: Uint8Array): void;
  /** The interface has become usable. */
  opened(): void;
}

/** An Ethernet interface, as far as some multicast groups go. It outlives the interface's absences. */
export interface LanPort {
  /** Undefined while the interface cannot be used. */
  readonly hardwareAddress?: Uint8Array;
  listen(listener: LanListener): void;
  /** False if the interface did not take the frame. */
  send(frame: Uint8Array): boolean;
}
