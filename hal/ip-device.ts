export interface IpListener {
  /** One that the host sends. The listener may keep the bytes. */
  packet(bytes: Uint8Array): void;
  /** The host would not take this many of ours. */
  refused(packets: number): void;
}

/** The host's door to the mesh: whole IPv4 and IPv6 packets, in both directions. */
export interface IpDevice {
  listen(listener: IpListener): void;
  /** Gives a packet to the host. */
  write(packet: Uint8Array): void;
  /** Makes the host send these prefixes (in CIDR form) here, in place of those named before. */
  route(prefixes: readonly string[]): void;
}
