export interface Random {
  /** Uniform in [0, 1). */
  fraction(): number;
  /** Unpredictable on real hardware, because salts and challenges are made of these. */
  bytes(count: number): Uint8Array;
}
