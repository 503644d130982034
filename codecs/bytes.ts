/** The same memory, with Buffer's readers and writers. */
export function view(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat(parts);
}

/** Big-endian. Buffer's readers and writers check their arguments, at several times the cost. */
export function readUint(bytes: Uint8Array, from: number, width: number): number {
  let value = 0;
  for (let at = from; at < from + width; at++) value = 256 * value + (bytes[at] ?? 0);
  return value;
}

/** Writes the low bytes of a number, and returns where they end. */
export function writeUint(bytes: Uint8Array, from: number, width: number, value: number): number {
  for (let at = from, shift = 8 * (width - 1); shift >= 0; at++, shift -= 8)
    bytes[at] = shift < 32 ? value >>> shift : value / 2 ** shift;
  return from + width;
}

/** Takes the same time wherever they differ, so it may compare tags. */
export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  // For a key or a salt, a loop is quicker than the call into Buffer.compare.
  let difference = a.length ^ b.length;
  for (let at = 0; at < a.length; at++) difference |= (a[at] ?? 0) ^ (b[at] ?? 0);
  return difference === 0;
}
