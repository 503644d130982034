// The Internet checksum of RFC 1071.

/** The one's complement sum of a range's 16-bit words, on top of `sum`. */
export function sumOf(bytes: DataView, from: number, to: number, sum = 0): number {
  let at = from;
  // Sums of halves stay small integers, which the engine adds fastest.
  for (; at + 8 <= to; at += 8) {
    const first = bytes.getInt32(at);
    const second = bytes.getInt32(at + 4);
    sum += (first >>> 16) + (first & 0xffff) + (second >>> 16) + (second & 0xffff);
  }
  for (; at < to; at++) sum += bytes.getUint8(at) << ((at - from) & 1 ? 0 : 8);
  return fold(sum);
}

export function fold(sum: number): number {
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

export function fieldsOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function checksum(bytes: Uint8Array): number {
  return 0xffff - sumOf(fieldsOf(bytes), 0, bytes.length);
}
