import { clamp } from '../support/numbers.js';

const MAX_FRAMES = 64;
const TARGET_QUEUEING_MS = 15;

/**
 * How many packets may be in flight to one neighbour. It grows while that adds no delay, so queues
 * form in our scheduler, where priorities apply, and not in the kernel or the modem.
 */
export class SendWindow {
  frames: number;
  private readonly minFrames: number;
  private readonly targetMs: number;

  constructor(fullFrameMs: number) {
    this.frames = clamp(Math.floor(TARGET_QUEUEING_MS / fullFrameMs), 2, 16);
    this.minFrames = Math.min(this.frames, 4);
    this.targetMs = TARGET_QUEUEING_MS + 2 * fullFrameMs;
  }

  adapt(queueingMs: number, wasFull: boolean): void {
    const step = queueingMs > this.targetMs ? -1 : wasFull ? 1 : 0;
    this.frames = clamp(this.frames + step, this.minFrames, MAX_FRAMES);
  }
}
