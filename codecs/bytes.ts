/** The same memory, with Buffer's readers and writers. */
export function view(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat(parts);
}

/** Takes the same time wherever they differ, so it may compare tags. */
export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  // For a key or a salt, a loop is quicker than the call into Buffer.compare.
  let difference = a.length ^ b.length;
  for (let at = 0; at < a.length; at++) difference |= (a[at] ?? 0) ^ (b[at] ?? 0);
  return difference === 0;
}
