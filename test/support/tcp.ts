// A bulk transfer that behaves as Linux's TCP does, over any simulated network. It has no
// handshake, and its sequence numbers do not wrap, so it ends in an error after 4 GB.
import { PROTOCOL } from '../../codecs/ip/packet.js';
import { destinationPortOf, protocolOf, sourceOf } from './ip-network.js';
import type { IpNetwork } from './ip-network.js';
import { Bbr } from './tcp/bbr.js';
import { Cubic } from './tcp/cubic.js';
import { TcpReceiver } from './tcp/receiver.js';
import { segmentBytesFor } from './tcp/segment.js';
import { TcpSender } from './tcp/sender.js';

export const CONGESTION_CONTROLS = { cubic: Cubic, bbr: Bbr };

export interface TcpOptions {
  /** CUBIC by default. */
  readonly congestionControl?: keyof typeof CONGESTION_CONTROLS;
  /** True by default. Linux asks for ECN only where `net.ipv4.tcp_ecn` tells it to. */
  readonly usesEcn?: boolean;
  /** Tells apart several transfers between the same two hosts. */
  readonly port?: number;
}

export interface Transfer {
  readonly sender: TcpSender;
  /** What the receiving application has been given, in order. */
  receivedBytes(): number;
  /** From the start until now, or until it was stopped. */
  goodputMbps(): number;
  stop(): void;
}

/** Starts at once. Over a mesh, `network` is `ipOverMesh(sim)`. */
export function startTransfer(
  network: IpNetwork,
  from: number,
  to: number,
  { congestionControl = 'cubic', usesEcn = true, port = 5000 + from }: TcpOptions = {},
): Transfer {
  const { clock } = network;
  const ends = { from, to, port, usesEcn, segmentBytes: segmentBytesFor(network.mtuBytes) };
  const sender = new TcpSender(network, ends, new CONGESTION_CONTROLS[congestionControl]());
  const receiver = new TcpReceiver(network, ends);
  const startMs = clock.nowMs();
  let stopMs: number | undefined;
  const isFrom = (host: number, packet: Buffer): boolean =>
    stopMs === undefined &&
    protocolOf(packet) === PROTOCOL.tcp &&
    sourceOf(packet) === host &&
    destinationPortOf(packet) === port;
  network.listen(to, (packet) => isFrom(from, packet) && receiver.receive(packet));
  network.listen(from, (packet) => isFrom(to, packet) && sender.receive(packet));
  sender.start();
  const receivedBytes = (): number => receiver.next * ends.segmentBytes;
  return {
    sender,
    receivedBytes,
    goodputMbps: () => (8 * receivedBytes()) / (1000 * ((stopMs ?? clock.nowMs()) - startMs)),
    stop() {
      stopMs ??= clock.nowMs();
      sender.stop();
    },
  };
}
