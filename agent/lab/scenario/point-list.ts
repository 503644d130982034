const BLOCK_POINTS = 1024;
const FIELDS = 4;

export interface GpxPoint {
  readonly latitudeDeg: number;
  readonly longitudeDeg: number;
  /** Since 1970, or NaN if the point has no time. */
  readonly atMs: number;
  readonly line: number;
}

/** Points kept as bare numbers, which take a quarter of the memory that objects would. */
export class PointList {
  /** In blocks, so that growing copies nothing. */
  private readonly blocks: number[][] = [];
  length = 0;

  get first(): GpxPoint | undefined {
    const [first] = this;
    return first;
  }

  push({ latitudeDeg, longitudeDeg, atMs, line }: GpxPoint): void {
    if (this.length++ % BLOCK_POINTS === 0) this.blocks.push([]);
    this.blocks.at(-1)?.push(latitudeDeg, longitudeDeg, atMs, line);
  }

  /** Removes the points that meet the test, and returns them. */
  remove(test: (point: GpxPoint) => boolean): PointList {
    const removed = new PointList();
    for (const block of this.blocks) {
      let kept = 0;
      for (let at = 0; at < block.length; at += FIELDS) {
        const point = pointAt(block, at);
        if (test(point)) removed.push(point);
        else if ((kept += FIELDS) <= at) block.copyWithin(kept - FIELDS, at, at + FIELDS);
      }
      block.length = kept;
    }
    this.length -= removed.length;
    return removed;
  }

  *[Symbol.iterator](): Generator<GpxPoint> {
    for (const block of this.blocks)
      for (let at = 0; at < block.length; at += FIELDS) yield pointAt(block, at);
  }
}

function pointAt(block: readonly number[], at: number): GpxPoint {
  const field = (offset: number): number => block[at + offset] ?? NaN;
  return { latitudeDeg: field(0), longitudeDeg: field(1), atMs: field(2), line: field(3) };
}
