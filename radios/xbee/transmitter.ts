import { BROADCAST, DELIVERY } from '../../codecs/xbee-messages.js';
import type { Transmission } from '../../codecs/xbee-messages.js';
import type { Clock, Timer } from '../../hal/clock.js';
import type { FramePriority } from '../../hal/radio.js';
import { PacedQueue } from '../serial/paced-queue.js';

/** One on the air and one behind it, which is all that a Series 1 has room for. */
const FRAMES_IN_MODULE = 2;
/** Far fewer than the 255 ids, so that none is used again while its status may yet come. */
const MAX_UNSETTLED = 32;
/** Where broadcasts are rationed, one that had to wait behind more than these would be stale. */
const MAX_RATIONED = 8;
/** A frame keeps its place in the module for this many times what it should take, and a little. */
const PATIENCE = { times: 4, extraMs: 50 };
/** Statuses of a frame that did go on the air. */
const SENT = new Set<number>([DELIVERY.success, DELIVERY.noAck, DELIVERY.noNetworkAck]);

export interface Outbound {
  readonly to: string;
  readonly data: Uint8Array;
  readonly priority: FramePriority;
  readonly report?: (delivered: boolean) => void;
}

export interface TransmitterHost {
  /** Says for how long the frame keeps the serial line busy; undefined if the port refused it. */
  write(transmission: Transmission): number | undefined;
  /** What the frame should take, from now until its status. */
  expectedMs(frame: Outbound): number;
  givesUpMs(): number;
  broadcastGapMs(): number;
  dropped(): void;
}

/**
 * Hands frames to a module, and follows each to its status. A status that is late first frees the
 * frame's place, and only later fails it, so that one lost on the line holds up no other frame.
 */
export class Transmitter {
  lostStatuses = 0;
  private readonly queue: PacedQueue<Outbound>;
  private readonly rationed: PacedQueue<Outbound>;
  private readonly unsettled = new Map<number, { readonly frame: Outbound; timer: Timer }>();
  private readonly inModule = new Set<number>();
  private lastId = 0;

  constructor(
    private readonly clock: Clock,
    private readonly host: TransmitterHost,
  ) {
    this.queue = new PacedQueue(clock, {
      isOpen: () => this.inModule.size < FRAMES_IN_MODULE && this.unsettled.size < MAX_UNSETTLED,
      send: (frame) => this.transmit(frame),
    });
    const release = (frame: Outbound): number => {
      if (!this.queue.push(frame, frame.priority)) host.dropped();
      return host.broadcastGapMs();
    };
    this.rationed = new PacedQueue(clock, { isOpen: () => true, send: release }, MAX_RATIONED);
  }

  get isIdle(): boolean {
    return this.unsettled.size === 0;
  }

  push(frame: Outbound): boolean {
    const isRationed = frame.to === BROADCAST && this.host.broadcastGapMs() > 0;
    return (isRationed ? this.rationed : this.queue).push(frame, frame.priority);
  }

  /** Without a delivery status, none will come. */
  settle(id: number, delivery?: number): void {
    const entry = this.unsettled.get(id);
    if (!entry) return;
    entry.timer.cancel();
    this.unsettled.delete(id);
    this.inModule.delete(id);
    if (delivery === undefined || !SENT.has(delivery)) this.host.dropped();
    entry.frame.report?.(delivery === DELIVERY.success);
    this.queue.resume();
  }

  /** The module has gone, or forgotten what it had. */
  abandon(): void {
    const waiting = [...this.queue.clear(), ...this.rationed.clear()];
    for (const id of [...this.unsettled.keys()]) this.settle(id);
    for (const { report } of waiting) {
      this.host.dropped();
      report?.(false);
    }
  }

  private transmit(frame: Outbound): number {
    const { clock, host } = this;
    const id = this.nextId();
    const lineMs = host.write({ id, to: frame.to, data: frame.data });
    const holdMs = PATIENCE.times * host.expectedMs(frame) + PATIENCE.extraMs;
    const overdue = (): void => {
      entry.timer = clock.after(host.givesUpMs(), () => {
        this.lostStatuses++;
        this.settle(id);
      });
      this.inModule.delete(id);
      this.queue.resume();
    };
    const timer =
      lineMs === undefined ? clock.after(0, () => this.settle(id)) : clock.after(holdMs, overdue);
    const entry = { frame, timer };
    this.unsettled.set(id, entry);
    this.inModule.add(id);
    return lineMs ?? 0;
  }

  private nextId(): number {
    do this.lastId = (this.lastId % 0xff) + 1;
    while (this.unsettled.has(this.lastId));
    return this.lastId;
  }
}
