// Memory for packets. Buffer's own ways to get or cut it check their arguments at length, and its pool
// holds only five full frames.

type ViewConstructor = new (memory: ArrayBufferLike, at: number, length: number) => Buffer;

/** The class that Buffer's own methods make their results with. */
const View = (Buffer as unknown as { [Symbol.species]: ViewConstructor })[Symbol.species];

/** Whatever is kept holds on to its whole slab. Signalling is short and kept long, so it has small slabs. */
const SLAB_BYTES = { short: 8 << 10, long: 64 << 10 };
const LONGEST_SHORT_BYTES = 512;
/** Anything longer would waste much of a slab's end. */
const LONGEST_BYTES = 8 << 10;
/** This is what a fast TCP stream hands over in one turn. */
const MAX_SPARE_BLOCKS = 32;

interface Slab {
  readonly bytes: number;
  memory: ArrayBufferLike;
  used: number;
}

const short: Slab = { bytes: SLAB_BYTES.short, memory: new ArrayBuffer(0), used: Infinity };
const long: Slab = { bytes: SLAB_BYTES.long, memory: new ArrayBuffer(0), used: Infinity };

export type Allocator = (length: number) => Buffer;

/** Bytes that may be kept. They hold anything until they are written. */
export const allocate: Allocator = (length) => {
  if (length > LONGEST_BYTES) return Buffer.allocUnsafeSlow(length);
  const slab = length > LONGEST_SHORT_BYTES ? long : short;
  if (slab.used + length > slab.bytes) {
    slab.memory = Buffer.allocUnsafeSlow(slab.bytes).buffer;
    slab.used = 0;
  }
  slab.used += length;
  return new View(slab.memory, slab.used - length, length);
};

/** Gives the same memory at each call, for bytes that are needed only until the next. */
export function scratchAllocator(): Allocator {
  let memory: ArrayBufferLike = new ArrayBuffer(0);
  let roomBytes = 0;
  return (length) => {
    if (length > roomBytes) memory = Buffer.allocUnsafeSlow((roomBytes = 2 * length)).buffer;
    return new View(memory, 0, length);
  };
}

/** Like `subarray`, for a range that is known to lie within the bytes. */
export function part(bytes: Uint8Array, from: number, to: number): Buffer {
  return new View(bytes.buffer, bytes.byteOffset + from, to - from);
}

export function copyOf(bytes: Uint8Array): Buffer {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}

/** Memory for long copies whose end is known, which the garbage collector would be slow to free. */
export class BlockPool {
  private readonly spare: ArrayBufferLike[] = [];

  constructor(private readonly blockBytes: number) {}

  copyOf(bytes: Uint8Array): Buffer {
    if (!this.isForBlock(bytes)) return copyOf(bytes);
    const block = this.spare.pop() ?? Buffer.allocUnsafeSlow(this.blockBytes).buffer;
    const copy = new View(block, 0, bytes.length);
    copy.set(bytes);
    return copy;
  }

  /** Nothing may use the copy afterwards. */
  giveBack(copy: Uint8Array): void {
    if (this.isForBlock(copy) && this.spare.length < MAX_SPARE_BLOCKS) this.spare.push(copy.buffer);
  }

  private isForBlock({ length }: Uint8Array): boolean {
    return length > this.blockBytes / 2;
  }
}
