/** Why the device, or the kernel behind it, threw something away. */
export type HostDrop = 'hostRefused' | 'hostOverload' | 'kernelOverrun' | 'malformedNetlink';

export interface IpListener {
  /** One that the host sends. The bytes last only for the call. */
  packet(bytes: Uint8Array): void;
  dropped(reason: HostDrop, count: number): void;
  /** `outsideRoutes` may have changed. */
  rerouted(): void;
}

/** A route of the host's that a packet from the mesh can take, and that does not lead back. */
export interface OutsideRoute {
  readonly prefix: { readonly address: Uint8Array; readonly bits: number };
  /** It leads to the host itself. */
  readonly isLocal?: boolean;
  /** It rejects packets, or its interface has no carrier. The host still sends by it. */
  readonly isDead?: boolean;
}

/** Sends ICMP echo requests to one address, and never through the mesh. */
export interface EchoProbe {
  /** Why it cannot send at all, with the cure. */
  readonly problem?: string;
  send(): void;
  close(): void;
}

/** The host's door to the mesh: whole IPv4 and IPv6 packets, in both directions. */
export interface IpDevice {
  readonly outsideRoutes: readonly OutsideRoute[];
  listen(listener: IpListener): void;
  /** Gives a packet to the host. */
  write(packet: Uint8Array): void;
  /** Makes the host send these prefixes here, in place of those named before. */
  route(prefixes: readonly OutsideRoute['prefix'][]): void;
  /** A radio sends to an address that the routes have not yet allowed for. */
  reviewRoutes(): void;
  /** Under overload, this packet's connection is to be shed last. */
  spare(packet: Uint8Array): void;
  openProbe(address: Uint8Array, answered: () => void): EchoProbe;
}
