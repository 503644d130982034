import type { Clock } from '../../hal/clock.js';
import type { Mac, Outbound } from './mac.js';

const PACKET_BYTES = 28;
const MAX_REQUESTS = 3;
const RETRY_MS = 100;
const MAX_HELD_FRAMES = 16;

/** Only its length is on the air. */
export class ArpPacket extends Uint8Array {
  constructor(
    readonly target: number,
    readonly isReply: boolean,
  ) {
    super(PACKET_BYTES);
  }
}

/**
 * Asks for a neighbour's hardware address before the first unicast to it. The short wait matters: on
 * a busy chain it lets a flow's second packet catch up with its first, and the two then collide.
 */
export class Arp implements Mac {
  private readonly known = new Set<number>();
  private readonly held = new Map<number, Outbound[]>();

  constructor(
    private readonly id: number,
    private readonly clock: Clock,
    private readonly mac: Mac,
  ) {}

  send(frame: Outbound): boolean {
    const { to } = frame;
    if (to === undefined || this.known.has(to)) return this.mac.send(frame);
    const held = this.held.get(to);
    if (held) return held.length < MAX_HELD_FRAMES && held.push(frame) > 0;
    this.held.set(to, [frame]);
    this.request(to, MAX_REQUESTS);
    return true;
  }

  receive({ target, isReply }: ArpPacket, from: number): void {
    if (target !== this.id) return;
    this.known.add(from);
    if (!isReply) this.mac.send({ bytes: new ArpPacket(from, true), to: from, priority: 'data' });
    for (const frame of this.release(from)) if (!this.mac.send(frame)) frame.report?.(false);
  }

  private request(target: number, triesLeft: number): void {
    if (!this.held.has(target)) return;
    if (triesLeft === 0) return this.release(target).forEach(({ report }) => report?.(false));
    this.mac.send({ bytes: new ArpPacket(target, false), priority: 'data' });
    this.clock.after(RETRY_MS, () => this.request(target, triesLeft - 1));
  }

  private release(target: number): Outbound[] {
    const frames = this.held.get(target) ?? [];
    this.held.delete(target);
    return frames;
  }
}
