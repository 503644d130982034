import { isTcp } from '../../../codecs/ip/flow-hash.js';
import type { Packet } from '../link/packet.js';
import { minBy } from '../support/numbers.js';
import { CoDel } from './codel.js';
import { connectionOf } from './connection.js';
import { PORTS } from './datagram.js';
import { RateMeter } from './rate-meter.js';

/** This is a rough allowance for a packet's objects, so that tiny packets count against the limits too. */
const PACKET_MEMORY_BYTES = 256;
/** A turn is worth one full IP packet, so that no connection keeps the others waiting long. */
const QUANTUM_BYTES = 1500;
/** Each packet takes a turn on the air, and long ones count extra, so that no slow transfer passes for a call. */
const METER = { overheadBytes: 200, smallBytes: 256 };

/** About what it takes to keep a packet. */
export function memoryBytes({ payload }: Packet['data']): number {
  return payload.length + PACKET_MEMORY_BYTES;
}

/** One connection's waiting packets, in sequence order even when some come back from a failed link. */
export class Bucket {
  readonly packets: Packet[] = [];
  readonly codel = new CoDel();
  readonly offered = new RateMeter();
  bytes = 0;
  creditBytes = 0;
  hasTurn = false;
  /** Its last packet left by the expedited lane. */
  isExpedited = false;
  isTcp = false;
  private rate = { bps: 0, atMs: 0 };

  /** Its rate over about the last second, as the radio feels it. */
  get rateBps(): number {
    return this.rate.bps;
  }

  meter(payloadBytes: number, nowMs: number): void {
    const { rate } = this;
    const chargeBytes = METER.overheadBytes + payloadBytes * (1 + payloadBytes / METER.smallBytes);
    if (nowMs !== rate.atMs) rate.bps *= Math.exp((rate.atMs - nowMs) / 1000);
    rate.bps += 8 * chargeBytes;
    rate.atMs = nowMs;
    this.offered.note(payloadBytes, nowMs);
  }
}

/**
 * A flow's waiting packets. Its connections queue apart and take turns, the sparse ones first, as in
 * FQ-CoDel (RFC 8290).
 */
export class FlowQueue {
  length = 0;
  bytes = 0;
  /** All its packets leave in the order sent. Turns would spread a long backlog beyond the destination's memory for duplicates. */
  isFifo = false;
  private readonly buckets = new Map<number, Bucket>();
  /** The buckets that have a turn coming. One that has used a whole quantum is no longer sparse. */
  private readonly sparse: Bucket[] = [];
  private readonly busy: Bucket[] = [];

  constructor(private readonly port: number) {}

  get memoryBytes(): number {
    return this.bytes + PACKET_MEMORY_BYTES * this.length;
  }

  /** The bucket that must give way to this packet when the queue is full, unless it is the packet's own. */
  hogAgainst(payload: Uint8Array): Bucket | undefined {
    const sizeOf = ({ bytes, packets }: Bucket): number =>
      bytes + PACKET_MEMORY_BYTES * packets.length;
    const hog = minBy(this.buckets.values(), (bucket) => -sizeOf(bucket));
    return hog && sizeOf(hog) > 2 * sizeOf(this.bucketOf(payload)) ? hog : undefined;
  }

  /** The packet that has waited longest. */
  get head(): Packet | undefined {
    return this.oldest?.packets[0];
  }

  get payloads(): Uint8Array[] {
    return [...this.buckets.values()].flatMap(({ packets }) =>
      packets.map(({ data }) => data.payload),
    );
  }

  /** Returns its bucket, unless the queue has a copy already. */
  insert(packet: Packet): Bucket | undefined {
    const { seq, payload } = packet.data;
    const bucket = this.bucketOf(payload);
    const { packets } = bucket;
    let at = packets.length;
    for (; at > 0; at--) {
      // `| 0` compares across the 32-bit wrap.
      const ahead = ((packets[at - 1] as Packet).data.seq - seq) | 0;
      if (ahead === 0) return undefined;
      if (ahead < 0) break;
    }
    if (at === packets.length) packets.push(packet);
    else packets.splice(at, 0, packet);
    this.length++;
    this.bytes += payload.length;
    bucket.bytes += payload.length;
    if (bucket.hasTurn) return bucket;
    bucket.hasTurn = true;
    bucket.creditBytes = QUANTUM_BYTES;
    this.sparse.push(bucket);
    return bucket;
  }

  /** The bucket whose packet leaves next. */
  next(): Bucket | undefined {
    while (this.length > 0) {
      const turns = this.sparse.length > 0 ? this.sparse : this.busy;
      const bucket = turns[0];
      if (!bucket || (bucket.creditBytes > 0 && bucket.packets.length > 0)) return bucket;
      turns.shift();
      if (bucket.creditBytes <= 0) bucket.creditBytes += QUANTUM_BYTES;
      // A sparse one that has emptied waits a round, or it could come first for ever.
      bucket.hasTurn = bucket.packets.length > 0 || turns === this.sparse;
      if (bucket.hasTurn) this.busy.push(bucket);
    }
    return undefined;
  }

  /** Takes a bucket's first packet, or without one the `head`. */
  shift(bucket = this.oldest): Packet | undefined {
    const packet = bucket?.packets.shift();
    if (!bucket || !packet) return undefined;
    const { length } = packet.data.payload;
    this.length--;
    this.bytes -= length;
    bucket.bytes -= length;
    bucket.creditBytes = Math.max(-QUANTUM_BYTES, bucket.creditBytes - length);
    return packet;
  }

  private get oldest(): Bucket | undefined {
    if (this.length === 0) return undefined;
    let oldest: Bucket | undefined;
    for (const bucket of this.buckets.values()) {
      const seq = bucket.packets[0]?.data.seq;
      if (seq === undefined) continue;
      if (!oldest || ((seq - (oldest.packets[0]?.data.seq ?? 0)) | 0) < 0) oldest = bucket;
    }
    return oldest;
  }

  private bucketOf(payload: Uint8Array): Bucket {
    const key = this.isFifo ? 0 : connectionOf(this.port, payload);
    let bucket = this.buckets.get(key);
    if (!bucket) this.buckets.set(key, (bucket = new Bucket()));
    bucket.isTcp = this.port === PORTS.ip && isTcp(payload);
    return bucket;
  }
}
