/** Remembers which recent counters were seen, so that each passes once, in any order. */
export class ReplayWindow {
  private readonly seen: Uint8Array;

  /** Everything up to `highest` counts as seen already. `size` is a multiple of 8. */
  constructor(
    private readonly size: number,
    public highest: number,
  ) {
    this.seen = new Uint8Array(size / 8).fill(0xff);
  }

  /** False for a counter that was seen before, or is too old to tell. */
  accept(counter: number): boolean {
    if (counter < 0 || counter <= this.highest - this.size) return false;
    if (counter > this.highest) this.advance(counter);
    else if (this.has(counter)) return false;
    this.mark(counter, true);
    return true;
  }

  private advance(to: number): void {
    if (to - this.highest >= this.size) this.seen.fill(0);
    else for (let skipped = this.highest + 1; skipped < to; skipped++) this.mark(skipped, false);
    this.highest = to;
  }

  /** One that is too old to tell counts as seen. */
  has(counter: number): boolean {
    if (counter > this.highest || counter <= this.highest - this.size)
      return counter <= this.highest;
    const slot = counter % this.size;
    return ((this.seen[slot >> 3] ?? 0) & (1 << (slot & 7))) !== 0;
  }

  private mark(counter: number, seen: boolean): void {
    const slot = counter % this.size;
    const bit = 1 << (slot & 7);
    const others = (this.seen[slot >> 3] ?? 0) & ~bit;
    this.seen[slot >> 3] = seen ? others | bit : others;
  }
}
