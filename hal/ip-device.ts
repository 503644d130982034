/** The host's door to the mesh: whole IPv4 and IPv6 packets, in both directions. */
export interface IpDevice {
  /** Hands over each packet that the host sends. The listener may keep the bytes. */
  listen(onPacket: (packet: Uint8Array) => void): void;
  /** Gives a packet to the host. False means that the host refused it. */
  write(packet: Uint8Array): boolean;
  /** Makes the host send these prefixes (in CIDR form) here, in place of those named before. */
  route(prefixes: readonly string[]): void;
}
