import { clamp } from '../support/numbers.js';

export const MAX_FRAMES = 64;
/** What a small packet may cost in the radio's own headers. */
const PACKET_OVERHEAD_BYTES = 48;
const VAIN_SHRINKS = 16;
const TARGET_QUEUEING_MS = 15;

/**
 * How much may be in flight to one neighbour, in full frames. It grows while that adds no delay, so
 * queues form in our scheduler, where priorities apply, and not in the kernel or the modem.
 */
export class SendWindow {
  private frames: number;
  private vainShrinks = 0;
  private readonly minFrames: number;
  private readonly targetMs: number;

  constructor(
    private readonly frameBytes: number,
    fullFrameMs: number,
    isShared: boolean,
  ) {
    this.frames = clamp(Math.floor(TARGET_QUEUEING_MS / fullFrameMs), 2, 16);
    // A line of our own sends this much within the target. Any more delay is not of our making,
    // but of a busy processor or a bridge, and a smaller window would only starve the line.
    this.minFrames = isShared ? Math.min(this.frames, 4) : this.frames;
    this.targetMs = TARGET_QUEUEING_MS + fullFrameMs;
  }

  /** The delay stays even at the smallest window, so it is the link's own. */
  get isCornered(): boolean {
    return this.vainShrinks >= VAIN_SHRINKS;
  }

  isFull(packets: number, bytes: number): boolean {
    const chargedBytes = bytes + packets * PACKET_OVERHEAD_BYTES;
    // A second packet keeps the link busy while the first is acknowledged.
    return packets >= 2 && chargedBytes >= this.frames * this.frameBytes;
  }

  adapt(queueingMs: number, wasFull: boolean): void {
    const headroom = clamp(1 - queueingMs / this.targetMs, -1, wasFull ? 1 : 0);
    // Delay shows a round trip late, so near the target the window must grow gently.
    const step = headroom > 0 && headroom < 0.75 ? headroom / this.frames : headroom;
    this.vainShrinks = step < 0 && this.frames === this.minFrames ? this.vainShrinks + 1 : 0;
    this.frames = clamp(this.frames + step, this.minFrames, MAX_FRAMES);
  }
}
