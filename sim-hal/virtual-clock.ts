import type { Clock, Timer } from '../hal/clock.js';

const FIRST_CAPACITY = 1024;

class Scheduled implements Timer {
  constructor(public callback: (() => void) | undefined) {}

  cancel(): void {
    this.callback = undefined;
  }
}

/** Time that passes only when told to, and then as fast as the work allows. */
export class VirtualClock implements Clock {
  private timeMs = 0;
  private count = 0;
  /** A binary heap. */
  private readonly timers: Scheduled[] = [];
  /**
   * Two numbers for each of them, kept apart so that sifting reads little memory: when it is due,
   * and its place in the order set, which decides a tie and so keeps a run repeatable.
   */
  private keys = new Float64Array(2 * FIRST_CAPACITY);

  nowMs(): number {
    return this.timeMs;
  }

  after(delayMs: number, callback: () => void): Timer {
    const timer = new Scheduled(callback);
    const atMs = this.timeMs + Math.max(0, delayMs);
    let at = this.timers.push(timer) - 1;
    if (2 * at === this.keys.length) this.grow();
    for (let parent = (at - 1) >> 1; at > 0 && atMs < this.dueMs(parent); parent = (at - 1) >> 1) {
      this.move(parent, at);
      at = parent;
    }
    this.timers[at] = timer;
    this.keys[2 * at] = atMs;
    this.keys[2 * at + 1] = this.count++;
    return timer;
  }

  /** Fires every timer that falls due within this time. */
  run(durationMs: number): void {
    const endMs = this.timeMs + durationMs;
    for (let first = this.timers[0]; first && this.dueMs(0) <= endMs; first = this.timers[0]) {
      this.timeMs = this.dueMs(0);
      this.removeFirst();
      first.callback?.();
    }
    this.timeMs = endMs;
  }

  private removeFirst(): void {
    const last = this.timers.length - 1;
    let at = 0;
    for (let child = 1; child < last; child = 2 * at + 1) {
      if (child + 1 < last && this.isBefore(child + 1, child)) child++;
      if (this.isBefore(last, child)) break;
      this.move(child, at);
      at = child;
    }
    this.move(last, at);
    this.timers.pop();
  }

  private dueMs(at: number): number {
    return this.keys[2 * at] ?? Infinity;
  }

  private isBefore(a: number, b: number): boolean {
    const aheadMs = this.dueMs(b) - this.dueMs(a);
    return (
      aheadMs > 0 || (aheadMs === 0 && (this.keys[2 * a + 1] ?? 0) < (this.keys[2 * b + 1] ?? 0))
    );
  }

  private move(from: number, to: number): void {
    const { timers, keys } = this;
    timers[to] = timers[from] as Scheduled;
    keys[2 * to] = keys[2 * from] ?? 0;
    keys[2 * to + 1] = keys[2 * from + 1] ?? 0;
  }

  private grow(): void {
    const keys = new Float64Array(2 * this.keys.length);
    keys.set(this.keys);
    this.keys = keys;
  }
}
