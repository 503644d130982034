import type { Random } from '../hal/random.js';

const WARM_UP_ROUNDS = 16;

/** The sfc32 generator. It is repeatable, and so of no use for real keys. */
export class SeededRandom implements Random {
  private a = 0;
  private b = 0;
  private c = 0;
  private counter = 1;

  constructor(private readonly seed: number | string) {
    for (const character of String(seed)) {
      this.a ^= character.codePointAt(0) ?? 0;
      this.next();
      this.next();
    }
    for (let round = 0; round < WARM_UP_ROUNDS; round++) this.next();
  }

  /** An independent stream, so that one more draw in one part leaves the others' draws alone. */
  fork(name: string): SeededRandom {
    return new SeededRandom(`${this.seed}/${name}`);
  }

  fraction(): number {
    return this.next() / 2 ** 32;
  }

  bytes(count: number): Uint8Array {
    return Uint8Array.from({ length: count }, () => this.next() >>> 24);
  }

  private next(): number {
    const { a, b, c } = this;
    const result = (a + b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = b ^ (b >>> 9);
    this.b = (c + (c << 3)) | 0;
    this.c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  }
}
