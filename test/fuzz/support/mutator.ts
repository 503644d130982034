import { SeededRandom } from '../../../sim-hal/seeded-random.js';

const EDGE_BYTES = [0, 1, 0x7e, 0x7f, 0x80, 0xc0, 0xfd, 0xfe, 0xff];
const EDGE_NUMBERS = [0, 1, 2, 255, 256, 65_534, 65_535, 65_536, 2 ** 31, 2 ** 32 - 1];
const ODD_NUMBERS = [...EDGE_NUMBERS, -1, -(2 ** 31), 0.5, 1e-9, 2 ** 53, 1e308];
const ODD_TEXTS = ['', ' ', '__proto__', 'constructor', 'toString', '\0', '\u{1f680}', '\ud800'];
const ODD_WORDS = [
  ...ODD_NUMBERS.map(String),
  ...ODD_TEXTS,
  ...['1e999', '9'.repeat(400), 'NaN', '.inf', '0x10', 'null', 'true', '[]', '{}', '&a [*a]', '*a'],
  ...['!!binary', '!!set', '? ', '<<', '%', '"', '\\', '\n', '\r', '\t', ':', ',', '#', '<', '&'],
];

/** Damages valid samples, which gets much further into a parser than random bytes do. */
export class Mutator {
  constructor(seed) {
    this.random = new SeededRandom(seed);
  }

  below(limit) {
    return Math.floor(this.random.fraction() * limit);
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  /** Mostly short, and now and then up to `most`. */
  length(most) {
    return Math.floor((most + 1) ** this.random.fraction());
  }

  noise(mostBytes = 2000) {
    return Buffer.from(this.random.bytes(this.length(mostBytes) - 1));
  }

  bytes(sample, other = Buffer.from(sample)) {
    return this.fewTimes(Buffer.from(sample), (bytes) => {
      const at = this.below(bytes.length + 1);
      const end = at + this.length(16);
      const splice = (middle, rest) =>
        Buffer.concat([bytes.subarray(0, at), Buffer.from(middle), bytes.subarray(rest)]);
      return this.pick([
        () => splice([bytes[at] ^ (1 << this.below(8))], at + 1),
        () => splice([this.pick(EDGE_BYTES)], at + 1),
        () => splice([bytes[at] + this.pick([-1, 1])], at + 1),
        () => splice(this.noise(16), at),
        () => splice([], end),
        () => splice([], bytes.length),
        () => splice(other.subarray(this.below(other.length)), bytes.length),
        () => splice(Buffer.concat(Array(this.length(300)).fill(bytes.subarray(at, end))), at),
      ])();
    });
  }

  /** Changes whole words, numbers and lines. */
  text(sample) {
    return this.fewTimes(sample, (text) => {
      const parts = text.split(this.below(4) ? /([\w.-]+)/ : /(?<=\n)/);
      const at = this.below(parts.length);
      const news = [this.pick(ODD_WORDS), this.pick(ODD_WORDS), this.pick(parts), ''];
      return parts.with(at, this.pick([...news, parts[at].repeat(this.length(50))])).join('');
    });
  }

  /** Changes one or a few parts of plain data, mostly for others of their own kind. */
  value(sample, numbers = ODD_NUMBERS) {
    return this.fewTimes(sample, (value) => this.changeWithin(value, numbers));
  }

  changeWithin(value, numbers) {
    if (this.below(20) === 0) return this.pick([null, true, [], {}, [value], -1, 'text']);
    if (typeof value === 'boolean') return !value;
    if (typeof value === 'number') return this.pick([value + 1, value - 1, ...numbers]);
    if (typeof value === 'string') return this.below(2) ? this.pick(ODD_TEXTS) : this.text(value);
    if (value instanceof Uint8Array) return this.bytes(value);
    if (Array.isArray(value)) return this.changeList(value, numbers);
    const key = this.pick(Object.keys(value ?? {}));
    if (key === undefined) return this.pick(numbers);
    const { [key]: part, ...rest } = value;
    if (this.below(8)) return { ...value, [key]: this.changeWithin(part, numbers) };
    return this.below(2) ? rest : { ...value, [this.pick(ODD_TEXTS)]: part };
  }

  changeList(list, numbers) {
    const at = this.below(list.length);
    if (list.length === 0) return [this.pick(numbers)];
    // A table that travels as a flat list has too many places for one change at a time to reach.
    if (typeof list[0] === 'number' && this.below(3) === 0)
      return list.map((item) =>
        this.below(3) ? item : this.pick(numbers.filter((n) => n <= 0xffff)),
      );
    if (this.below(3)) return list.with(at, this.changeWithin(list[at], numbers));
    return this.pick([
      () => list.toSpliced(at, 1),
      () => list.toSpliced(at, 0, this.changeWithin(list[at], numbers)),
      () => list.toReversed(),
      () => [...list, ...Array(this.length(100)).fill(list[at])],
    ])();
  }

  fewTimes(start, change) {
    let result = change(start);
    while (this.below(3) === 0) result = change(result);
    return result;
  }
}

export { EDGE_NUMBERS };
