// The Internet checksum of RFC 1071.

/** The one's complement sum of a range's 16-bit words, on top of `sum`. */
export function sumOf(bytes: DataView, from: number, to: number, sum = 0): number {
  let at = from;
  // Words are read in the processor's order, which only swaps the bytes of their sum. The low halves'
  // sum is what remains of a total that may wrap, once that of the high halves is taken out.
  let total = 0;
  let high = 0;
  for (; at + 16 <= to; at += 16) {
    const a = bytes.getInt32(at, true);
    const b = bytes.getInt32(at + 4, true);
    const c = bytes.getInt32(at + 8, true);
    const d = bytes.getInt32(at + 12, true);
    total = (total + a + b + c + d) | 0;
    high = (high + (a >>> 16) + (b >>> 16) + (c >>> 16) + (d >>> 16)) | 0;
  }
  const swapped = fold(((total - (high << 16)) >>> 0) + high);
  sum += ((swapped & 0xff) << 8) | (swapped >> 8);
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
