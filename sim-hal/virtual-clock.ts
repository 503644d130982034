import type { Clock, Timer } from '../hal/clock.js';

class Scheduled implements Timer {
  constructor(
    readonly atMs: number,
    /** Timers that are due together fire in the order set, which keeps a run repeatable. */
    readonly order: number,
    public callback: (() => void) | undefined,
  ) {}

  cancel(): void {
    this.callback = undefined;
  }
}

function isBefore(a: Scheduled, b: Scheduled): boolean {
  return a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);
}

/** Time that passes only when told to, and then as fast as the work allows. */
export class VirtualClock implements Clock {
  private timeMs = 0;
  private count = 0;
  private readonly heap: Scheduled[] = [];

  nowMs(): number {
    return this.timeMs;
  }

  after(delayMs: number, callback: () => void): Timer {
    const entry = new Scheduled(this.timeMs + Math.max(0, delayMs), this.count++, callback);
    this.push(entry);
    return entry;
  }

  /** Fires every timer that falls due within this time. */
  run(durationMs: number): void {
    const endMs = this.timeMs + durationMs;
    for (let first = this.heap[0]; first && first.atMs <= endMs; first = this.heap[0]) {
      this.removeFirst();
      this.timeMs = first.atMs;
      first.callback?.();
    }
    this.timeMs = endMs;
  }

  private push(entry: Scheduled): void {
    let at = this.heap.length;
    while (at > 0) {
      const parentAt = (at - 1) >> 1;
      const parent = this.heap[parentAt];
      if (!parent || !isBefore(entry, parent)) break;
      this.heap[at] = parent;
      at = parentAt;
    }
    this.heap[at] = entry;
  }

  private removeFirst(): void {
    const last = this.heap.pop();
    if (!last || this.heap.length === 0) return;
    let at = 0;
    for (;;) {
      const left = this.heap[2 * at + 1];
      const right = this.heap[2 * at + 2];
      const child = left && right && isBefore(right, left) ? right : left;
      if (!child || !isBefore(child, last)) break;
      this.heap[at] = child;
      at = 2 * at + (child === left ? 1 : 2);
    }
    this.heap[at] = last;
  }
}
