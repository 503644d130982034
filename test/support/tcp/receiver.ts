import type { Timer } from '../../../hal/clock.js';
import type { IpNetwork } from '../ip-network.js';
import { MAX_SACK_BLOCKS, readData, writeAck } from './segment.js';
import type { Block, Endpoints } from './segment.js';

const ACK_DELAY_MS = 40;
/** Linux answers each of a connection's first segments at once, to speed up slow start. */
const QUICK_ACKS = 16;

/** Acknowledges every second segment, and at once whatever comes out of order or is marked. */
export class TcpReceiver {
  /** All segments before this one have arrived. */
  next = 0;
  /** What has arrived beyond a gap, the latest first. The sender's window bounds it. */
  private blocks: Block[] = [];
  private echoedMs = 0;
  private isCongested = false;
  private delayed?: Timer;

  constructor(
    private readonly network: IpNetwork,
    private readonly ends: Endpoints,
  ) {}

  receive(packet: Buffer): void {
    const { number, sentAtMs, hasReduced, isMarked } = readData(this.ends, packet);
    const isExpected = number === this.next && this.blocks.length === 0;
    this.isCongested = isMarked || (this.isCongested && !hasReduced);
    if (number === this.next && !this.delayed) this.echoedMs = sentAtMs;
    if (number >= this.next) this.store(number);
    if (!isExpected || isMarked || this.delayed || number < QUICK_ACKS) this.acknowledge();
    else this.delayed = this.network.clock.after(ACK_DELAY_MS, () => this.acknowledge());
  }

  private store(number: number): void {
    const merged: Block = [number, number + 1];
    this.blocks = this.blocks.filter(([from, to]) => {
      if (to < number || from > number + 1) return true;
      merged[0] = Math.min(merged[0], from);
      merged[1] = Math.max(merged[1], to);
      return false;
    });
    if (merged[0] === this.next) this.next = merged[1];
    else this.blocks.unshift(merged);
  }

  private acknowledge(): void {
    const { next, echoedMs, isCongested } = this;
    this.delayed?.cancel();
    this.delayed = undefined;
    const blocks = this.blocks.slice(0, MAX_SACK_BLOCKS);
    this.network.send(writeAck(this.ends, { next, blocks, echoedMs, isCongested }));
  }
}
