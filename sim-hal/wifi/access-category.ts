import type { Random } from '../../hal/random.js';
import type { ChannelModel } from '../channel-model.js';
import type { Outbound } from '../mac/mac.js';

const MAX_WINDOW_SLOTS = 1023;
const VOICE_TXOP_MS = 2.08;
/** Times that differ by less than this differ only by rounding. */
export const ROUNDING_MS = 1e-6;

export interface Queued {
  readonly frame: Outbound;
  readonly expiresAtMs: number;
  tries: number;
  /** Its receiver has it, and will ignore the copy that a lost ACK brings. */
  hasArrived: boolean;
}

/** One of a station's queues, which contends for the channel with its own backoff. */
export class AccessCategory {
  /** At most `queueFrames`. The first stays here until it has been acknowledged or given up. */
  readonly queue: Queued[] = [];
  /** How long it may keep the channel for more frames, once it has it. With 0 it sends one. */
  readonly txopMs: number;
  /** False while the first frame of its queue is still on its way from the host. */
  isAwake = false;
  private readonly aifsMs: number;
  private readonly minWindowSlots: number;
  private readonly maxWindowSlots: number;
  private windowSlots: number;
  private slots = 0;
  private countedToMs = 0;

  constructor(
    kind: 'voice' | 'bestEffort',
    private readonly model: ChannelModel,
    private readonly random: Random,
  ) {
    const { minWindowSlots, sifsMs, slotMs } = model;
    const isVoice = kind === 'voice';
    this.txopMs = isVoice ? VOICE_TXOP_MS : 0;
    this.aifsMs = sifsMs + (isVoice ? 2 : 3) * slotMs;
    this.minWindowSlots = isVoice ? Math.max(1, minWindowSlots >> 2) : minWindowSlots;
    this.maxWindowSlots = isVoice ? Math.max(1, minWindowSlots >> 1) : MAX_WINDOW_SLOTS;
    this.windowSlots = this.minWindowSlots;
  }

  /** When its backoff ends, if the channel stays idle from then on. */
  dueMs(idleFromMs: number): number {
    return this.countsFromMs(idleFromMs) + this.slots * this.model.slotMs;
  }

  /** Takes off the idle slots so far. EDCA counts a slot at its start. */
  countDown(idleFromMs: number, nowMs: number): void {
    if (this.slots === 0) return;
    const [fromMs, { slotMs }] = [this.countsFromMs(idleFromMs), this.model];
    const counted = Math.min(this.slots, Math.floor((nowMs - fromMs + ROUNDING_MS) / slotMs) + 1);
    if (counted <= 0) return;
    this.slots -= counted;
    this.countedToMs = fromMs + counted * slotMs;
  }

  /** A frame that finds the queue empty, the backoff over and the channel idle takes the next slot. */
  wake(idleFromMs: number, nowMs: number): void {
    this.isAwake = true;
    this.countDown(idleFromMs, nowMs);
    if (this.slots > 0) return;
    if (idleFromMs > nowMs) return this.backOff(nowMs);
    const [fromMs, { slotMs }] = [idleFromMs + this.aifsMs, this.model];
    this.countedToMs = fromMs + slotMs * Math.max(0, Math.ceil((nowMs - fromMs) / slotMs));
  }

  backOff(nowMs: number): void {
    this.slots = Math.floor(this.random.fraction() * (this.windowSlots + 1));
    this.countedToMs = nowMs;
  }

  widenWindow(): void {
    this.windowSlots = Math.min(this.maxWindowSlots, 2 * this.windowSlots + 1);
  }

  resetWindow(): void {
    this.windowSlots = this.minWindowSlots;
  }

  private countsFromMs(idleFromMs: number): number {
    return Math.max(this.countedToMs, idleFromMs + this.aifsMs);
  }
}
