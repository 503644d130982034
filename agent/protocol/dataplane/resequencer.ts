import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { ReplayWindow } from '../../../codecs/mesh/replay-window.js';
import { MODULUS_32, unwrap } from '../../../codecs/sequence.js';
import { timeLeftMs } from '../link/packet.js';
import type { Context } from '../support/context.js';
import { Alarm } from '../support/alarm.js';
import { clamp } from '../support/numbers.js';
import { memoryBytes } from './flow-queue.js';

/** Duplicates are recognised this far back, which is several full queues that a repair might send again, or one held backlog. */
const WINDOW_PACKETS = { usual: 16_384, held: 65_536 };
/** Our number for packet 0, which leaves numbers for stragglers from before a wrap. */
const FIRST = WINDOW_PACKETS.held;
/** Past this many, giving up on a flow's gap is better than keeping ever more behind it. */
const MAX_WAITING = 1024;
/** For all of a node's flows together. */
const MAX_WAITING_BYTES = 4 << 20;
/** A straggler may have gone back along the old path and out along the new, so a gap gets a few path delays. */
const LEAST_WAIT_MS = 100;
const WAIT_PATH_DELAYS = 3;
/** Only a change of path reorders packets, so this many waits after one, a gap is taken for loss. */
const UNSETTLED_WAITS = 20;

type Data = MessageOf<'data'>;

/**
 * The destination's end of a flow: it drops duplicates, and restores order within each connection.
 * Links deliver in order, so a gap is worth waiting for only just after a change of path. At other times it is a drop.
 */
export class Resequencer {
  private seen?: ReplayWindow;
  /** No packet up to this one is waited for. */
  private abandonedUpTo = FIRST - 1;
  private readonly waiting = new Map<number, Data>();
  /** By number, the waiting packet that comes next in the same connection. */
  private readonly followers = new Map<number, number>();
  private readonly windowPackets: number;
  private readonly alarm: Alarm;
  private waitMs = 0;
  private unsettledUntilMs = 0;

  constructor(
    private readonly context: Context,
    private readonly allWaiting: { bytes: number },
    isHeld: boolean,
    private readonly deliver: (data: Data) => void,
  ) {
    this.windowPackets = WINDOW_PACKETS[isHeld ? 'held' : 'usual'];
    this.alarm = new Alarm(context.clock, () => this.flush());
  }

  get payloads(): Uint8Array[] {
    return [...this.waiting.values()].map(({ payload }) => payload);
  }

  /** The newest packet that has come, if any has. */
  get highest(): number | undefined {
    return this.seen?.highest;
  }

  /** Carries on from a flow that was forgotten. All up to `highest` count as delivered. */
  resumeAfter(highest: number): void {
    this.seen = new ReplayWindow(this.windowPackets, highest);
    this.abandonedUpTo = highest;
  }

  pathChanged(delayMs: number): void {
    this.waitMs = Math.max(LEAST_WAIT_MS, WAIT_PATH_DELAYS * delayMs);
    this.unsettledUntilMs = this.context.clock.nowMs() + UNSETTLED_WAITS * this.waitMs;
  }

  /** False if the packet has come before. */
  push(data: Data): boolean {
    const low = FIRST + data.seq;
    const seq = this.seen ? unwrap(low, this.seen.highest, MODULUS_32) : low;
    this.seen ??= new ReplayWindow(this.windowPackets, -1);
    if (seq <= this.seen.highest - this.windowPackets) {
      this.context.counters.drop('tooLate', data.payload);
      return true;
    }
    if (!this.seen.accept(seq)) return false;
    const earlier = seq - (data.after ?? 1);
    const isMissing = earlier > this.abandonedUpTo && !this.seen.has(earlier);
    if (isMissing || this.waiting.has(earlier)) this.hold(seq, earlier, data);
    else this.releaseFrom(seq, data);
    return true;
  }

  /** Stops waiting for the gaps. What then turns up is delivered, as late is better than lost. */
  flush(): void {
    const inOrder = [...this.waiting].sort(([a], [b]) => a - b);
    this.waiting.clear();
    this.followers.clear();
    this.alarm.clear();
    for (const [seq, data] of inOrder) {
      this.abandonedUpTo = Math.max(this.abandonedUpTo, seq - (data.after ?? 1));
      this.allWaiting.bytes -= memoryBytes(data);
      this.deliver(data);
    }
  }

  private hold(seq: number, earlier: number, data: Data): void {
    const nowMs = this.context.clock.nowMs();
    this.waiting.set(seq, data);
    this.followers.set(earlier, seq);
    this.allWaiting.bytes += memoryBytes(data);
    const hasRoom = this.waiting.size < MAX_WAITING && this.allWaiting.bytes < MAX_WAITING_BYTES;
    if (nowMs >= this.unsettledUntilMs || !hasRoom) return this.flush();
    this.alarm.within(clamp(timeLeftMs(data, nowMs) / 2, 0, this.waitMs));
  }

  /** Delivers a packet, and those of its connection that have waited for it. */
  private releaseFrom(first: number, data: Data): void {
    this.deliver(data);
    if (this.waiting.size === 0) return;
    for (let seq = first, next; (next = this.followers.get(seq)); seq = next) {
      const follower = this.waiting.get(next);
      this.followers.delete(seq);
      if (!follower) break;
      this.waiting.delete(next);
      this.allWaiting.bytes -= memoryBytes(follower);
      this.deliver(follower);
    }
    if (this.waiting.size === 0) this.alarm.clear();
  }
}
