// A frame is sealed first and cut afterwards, so that a small radio pays for one tag, not many.
import { concat, view } from '../bytes.js';
import { FLAG_FRAGMENT, WIRE_VERSION } from './frame.js';

export const FRAGMENT_HEADER_BYTES = 5;
const MARK = (WIRE_VERSION << 4) | FLAG_FRAGMENT;
const FLAG_LAST = 0x01;
const MAX_FRAGMENTS = 256;
/** Fragments are not authenticated yet, so a stranger must not be able to grow the pool. */
const POOL_FRAMES = 32;
const MAX_FRAME_BYTES = 4800;

export function isFragment(bytes: Uint8Array): boolean {
  return ((bytes[0] ?? 0) & ~FLAG_LAST) === MARK;
}

/** Cuts a frame into pieces of at most `mtuBytes`; into none if it is too long to be rejoined. */
export function fragment(
  frame: Uint8Array,
  mtuBytes: number,
  from: number,
  serial: number,
): Uint8Array[] {
  const room = mtuBytes - FRAGMENT_HEADER_BYTES;
  const count = Math.ceil(frame.length / room);
  if (count > MAX_FRAGMENTS || frame.length > MAX_FRAME_BYTES) return [];
  return Array.from({ length: count }, (_, index) => {
    const flags = MARK | (index === count - 1 ? FLAG_LAST : 0);
    const header = Uint8Array.of(flags, from >> 8, from, serial, index);
    return concat([header, frame.subarray(index * room, (index + 1) * room)]);
  });
}

interface PartialFrame {
  readonly pieces: Map<number, Uint8Array>;
  readonly sender: number;
  readonly serial: number;
  bytes: number;
  count?: number;
}

export class Reassembler {
  private readonly pool = new Map<number, PartialFrame>();

  constructor(private readonly onDrop: (reason: 'malformedFrame' | 'incompleteFrame') => void) {}

  /** The whole frame, once this was its last missing piece. */
  push(piece: Uint8Array): Uint8Array | undefined {
    if (piece.length <= FRAGMENT_HEADER_BYTES) {
      this.onDrop('malformedFrame');
      return undefined;
    }
    const header = view(piece);
    const key = header.readUIntBE(1, 3);
    const index = header.readUInt8(4);
    const partial = this.pool.get(key) ?? this.begin(key);
    if (partial.pieces.has(index)) return undefined;

    partial.pieces.set(index, piece.subarray(FRAGMENT_HEADER_BYTES));
    partial.bytes += piece.length - FRAGMENT_HEADER_BYTES;
    if (header.readUInt8(0) & FLAG_LAST) partial.count = index + 1;
    if (partial.bytes > MAX_FRAME_BYTES) this.abandon(key);
    else if (partial.pieces.size === partial.count) return this.finish(key, partial);
    return undefined;
  }

  private begin(key: number): PartialFrame {
    const [sender, serial] = [key >> 8, key & 0xff];
    // Left in the pool, an old piece would spoil the frame that gets its serial number next.
    for (const [otherKey, other] of this.pool) {
      const age = (serial - other.serial) & 0xff;
      if (other.sender === sender && age > 16 && age < 240) this.abandon(otherKey);
    }
    const [oldest] = this.pool.keys();
    if (oldest !== undefined && this.pool.size >= POOL_FRAMES) this.abandon(oldest);
    const partial = { pieces: new Map<number, Uint8Array>(), sender, serial, bytes: 0 };
    this.pool.set(key, partial);
    return partial;
  }

  private abandon(key: number): void {
    this.pool.delete(key);
    this.onDrop('incompleteFrame');
  }

  private finish(key: number, partial: PartialFrame): Uint8Array {
    this.pool.delete(key);
    return concat([...partial.pieces].sort(([a], [b]) => a - b).map(([, bytes]) => bytes));
  }
}
