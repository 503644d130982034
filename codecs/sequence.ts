// Counters never wrap in memory; the wire carries only their low bits.

export const MODULUS_16 = 2 ** 16;
export const MODULUS_32 = 2 ** 32;

/** The low bits of a counter, as they go on the wire. The modulus is a power of two, up to 2^32. */
export function wrap(counter: number, modulus: number): number {
  return (counter & (modulus - 1)) >>> 0;
}

/** The counter nearest to `near` that has these low bits. */
export function unwrap(low: number, near: number, modulus: number): number {
  const ahead = wrap(low - near, modulus);
  return near + (ahead < modulus / 2 ? ahead : ahead - modulus);
}
