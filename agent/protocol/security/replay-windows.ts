import type { FrameHeader } from '../../../codecs/mesh/frame.js';
import { ReplayWindow } from '../../../codecs/mesh/replay-window.js';
import { SESSION } from './tunables.js';

/** A radio counts its unicast and its broadcast frames apart. */
export interface FrameCounters {
  unicast: number;
  broadcast: number;
}

/** Which frames of one peer's radio have been seen. */
export class ReplayWindows {
  private readonly unicast: ReplayWindow;
  private readonly broadcast: ReplayWindow;

  /**
   * Whatever the peer sent up to `start` may be a recording, so it all counts as seen. So does all
   * that `earlier` windows for the same salt had reached, because its key still opens those frames.
   */
  constructor(start: FrameCounters, earlier?: ReplayWindows) {
    const windowFor = (kind: keyof FrameCounters): ReplayWindow =>
      new ReplayWindow(
        SESSION.replayWindowFrames,
        Math.max(start[kind], earlier?.[kind].highest ?? 0),
      );
    this.unicast = windowFor('unicast');
    this.broadcast = windowFor('broadcast');
  }

  of({ to }: FrameHeader): ReplayWindow {
    return to === undefined ? this.broadcast : this.unicast;
  }
}
