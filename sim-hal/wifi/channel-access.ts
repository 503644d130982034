import type { Clock, Timer } from '../../hal/clock.js';
import type { Random } from '../../hal/random.js';
import { ROUNDING_MS } from './access-category.js';
import type { AccessCategory } from './access-category.js';
import { DETECTION_MS } from './phy.js';

/**
 * A host takes up to this long to get a frame to its radio. Without such jitter, all nodes that
 * answer one broadcast would find the channel idle in the same slot, and collide every time.
 */
export const MAX_HOST_JITTER_MS = 0.2;

/** Decides when a station's turn has come, and for which of its queues. */
export class ChannelAccess {
  private idleFromMs = 0;
  private timer?: Timer;
  private timerDueMs = Infinity;
  /** The queue whose backoff ended too soon after another station's for it to notice. */
  private colliding?: AccessCategory;
  private isGranted = false;

  /** The more urgent category comes first. */
  constructor(
    private readonly clock: Clock,
    private readonly random: Random,
    private readonly jitterMs: number,
    private readonly categories: readonly AccessCategory[],
    private readonly granted: (category: AccessCategory) => void,
  ) {}

  /** A frame has come to an empty queue. */
  request(category: AccessCategory): void {
    category.isAwake = false;
    this.clock.after(this.jitterMs * this.random.fraction(), () => {
      const nowMs = this.clock.nowMs();
      category.wake(this.idleFromMs, nowMs);
      this.schedule(nowMs);
    });
  }

  /** The channel is now expected to be idle from then, which may be sooner than was thought. */
  expectIdle(fromMs: number, nowMs: number): void {
    const { idleFromMs } = this;
    if (fromMs === idleFromMs) return;
    if (fromMs > nowMs && idleFromMs < nowMs) {
      if (this.timerDueMs < nowMs + DETECTION_MS) this.colliding ??= this.dueBy(this.timerDueMs);
      for (const category of this.categories) category.countDown(idleFromMs, nowMs);
    }
    this.idleFromMs = Math.max(fromMs, Math.min(idleFromMs, nowMs));
    // A timer that is too early sets itself again, which saves one for each frame that is heard.
    if (fromMs < idleFromMs) this.schedule(nowMs);
  }

  /** Ends a turn. A backoff follows even if the queue is empty. */
  release(category: AccessCategory): void {
    const nowMs = this.clock.nowMs();
    this.isGranted = false;
    this.idleFromMs = Math.max(this.idleFromMs, nowMs);
    category.backOff(nowMs);
    this.schedule(nowMs);
  }

  private dueBy(atMs: number): AccessCategory | undefined {
    return this.categories.find((category) => this.dueMs(category) <= atMs + ROUNDING_MS);
  }

  private dueMs(category: AccessCategory): number {
    const isContending = category.isAwake && category.queue.length > 0;
    return isContending ? category.dueMs(this.idleFromMs) : Infinity;
  }

  private schedule(nowMs: number): void {
    if (this.isGranted) return;
    let dueMs = Infinity;
    for (const category of this.categories) dueMs = Math.min(dueMs, this.dueMs(category));
    if (dueMs >= this.timerDueMs) return;
    this.timer?.cancel();
    this.timerDueMs = dueMs;
    this.timer = this.clock.after(dueMs - nowMs, this.expire);
  }

  private readonly expire = (): void => {
    const nowMs = this.clock.nowMs();
    const winner = this.colliding ?? this.dueBy(nowMs);
    this.colliding = undefined;
    this.timerDueMs = Infinity;
    if (!winner) return this.schedule(nowMs);
    for (const other of this.categories) {
      if (other === winner || this.dueMs(other) > nowMs + ROUNDING_MS) continue;
      // Two queues of one station have picked the same slot, and the less urgent one yields.
      other.widenWindow();
      other.backOff(nowMs);
    }
    this.isGranted = true;
    this.granted(winner);
  };
}
