import type { HostDrop } from '../../../hal/ip-device.js';
import type { RadioDrop } from '../../../hal/radio.js';
import { Signal } from './signal.js';

/** Why something was thrown away. firmware-docs/reference/troubleshooting.md explains each. */
export type DropReason =
  // Frames.
  | RadioDrop
  | 'malformedFrame'
  | 'incompleteFrame'
  | 'unknownVersion'
  | 'ownId'
  | 'sharedId'
  | 'notForUs'
  | 'unaligned'
  | 'wrongKey'
  | 'unverified'
  | 'forged'
  | 'replayed'
  | 'radioRefused'
  | 'overBudget'
  // Messages.
  | 'unknownMessage'
  | 'malformedMessage'
  | 'staleMessage'
  | 'noLink'
  | 'tableFull'
  // Packets.
  | 'noPath'
  | 'linkBroken'
  | 'policed'
  | 'queueFull'
  | 'congestion'
  | 'tooBig'
  | 'undeliverable'
  | 'hopLimit'
  | 'unknownLabel'
  | 'duplicate'
  | 'tooLate'
  | 'expired'
  | 'secondCopy'
  | 'floodCopy'
  | 'noListener'
  | 'flowClosed'
  // At the edge of the mesh.
  | 'malformedPacket'
  | 'noRoute'
  | 'linkLocalControl'
  | 'unknownNode'
  | 'ownDatagram'
  | 'malformedQuery'
  | HostDrop
  | 'slowClient';

export type FrameKind = 'data' | 'ack' | 'beacon' | 'routing';

export interface CounterValues {
  /** Packets that applications here sent, that reached them, and that passed through. */
  packets: { sent: number; delivered: number; forwarded: number };
  /** What was handed to the radios. */
  tx: Record<FrameKind, { frames: number; bytes: number }>;
  /** Paths that this node changed, for its own flows or others'. */
  routeChanges: number;
  /** Searches that this node started or passed on. A broadcast counts once. */
  searches: number;
  /** Packets sent again on the same link. */
  resends: number;
  drops: Partial<Record<DropReason, number>>;
}

export class Counters implements CounterValues {
  readonly packets = { sent: 0, delivered: 0, forwarded: 0 };
  readonly tx = {
    data: { frames: 0, bytes: 0 },
    ack: { frames: 0, bytes: 0 },
    beacon: { frames: 0, bytes: 0 },
    routing: { frames: 0, bytes: 0 },
  };
  readonly packetDropped = new Signal<[reason: DropReason, payload: Uint8Array]>();
  routeChanges = 0;
  searches = 0;
  resends = 0;
  readonly drops: Partial<Record<DropReason, number>> = {};

  /** `payload` is given when what is dropped is a flow's packet. */
  drop(reason: DropReason, payload?: Uint8Array): void {
    if (payload) this.packetDropped.emit(reason, payload);
    this.countDrops(reason, 1);
  }

  countDrops(reason: DropReason, count: number): void {
    this.drops[reason] = (this.drops[reason] ?? 0) + count;
  }

  snapshot(): CounterValues {
    const { packets, tx, routeChanges, searches, resends, drops } = this;
    return structuredClone({ packets, tx, routeChanges, searches, resends, drops });
  }
}
