// Ways to turn plain data into small CBOR items and back. A schema checks the result afterwards.
import { rounded } from '../../protocol/support/numbers.js';
import { parseJson } from '../json.js';

const MAX_TEXT_LENGTH = 300;
const MAX_LIST_ITEMS = 256;

/** `texts` are those that one report spells out, each once. `unpack` throws on the wrong kind of item. */
export interface Shape {
  pack(value: unknown, texts: string[]): unknown;
  unpack(item: unknown, texts: readonly unknown[]): unknown;
}

/** Whole numbers, flags and lists of ids are small as they are. */
export const plain: Shape = { pack: (value) => value, unpack: narrowed };

export const json: Shape = {
  pack: (value) => JSON.stringify(value),
  unpack: (item) => parseJson(asText(item)) ?? refuse(),
};

/** An ISO 8601 time, as milliseconds. */
export const instant: Shape = {
  pack: (value) => Date.parse(value as string),
  unpack: (item) => new Date(asWhole(item)).toISOString(),
};

export function scaled(decimals: number): Shape {
  const scale = 10 ** decimals;
  return {
    pack: (value) => Math.round((value as number) * scale),
    unpack: (item) => rounded(asWhole(item) / scale, decimals),
  };
}

/** One of `words` is its index. Any other text is −1 − its index in the report's own texts. */
export function textAmong(words: readonly string[]): Shape {
  return {
    pack(value, texts) {
      const whole = value as string;
      if (words.includes(whole)) return words.indexOf(whole);
      const text = whole.length > MAX_TEXT_LENGTH ? `${whole.slice(0, MAX_TEXT_LENGTH)}…` : whole;
      if (!texts.includes(text)) texts.push(text);
      return -1 - texts.indexOf(text);
    },
    unpack(item, texts) {
      const index = asWhole(item);
      return asText(index < 0 ? texts[-1 - index] : words[index]);
    },
  };
}

export function list(shape: Shape): Shape {
  return {
    pack: (value, texts) => (value as unknown[]).map((each) => shape.pack(each, texts)),
    unpack: (item, texts) => asList(item).map((each) => shape.unpack(each, texts)),
  };
}

/**
 * An array: a bit for each field that is present, then their values. Bit 0 stands for all the keys
 * that are not listed, which travel as JSON. A reader ignores the fields past those that it knows.
 */
export function record(fields: Readonly<Record<string, Shape>>): Shape {
  const [keys, shapes] = [Object.keys(fields), [json, ...Object.values(fields)]];
  return {
    pack(value, texts) {
      const given = value as Record<string, unknown>;
      const others = Object.entries(given).filter(
        ([key, other]) => other !== undefined && !(key in fields),
      );
      const values = keys.map((key) => given[key]);
      values.unshift(others.length > 0 ? Object.fromEntries(others) : undefined);
      let mask = 0;
      const items = shapes.flatMap((shape, bit) => {
        if (values[bit] === undefined) return [];
        mask += 2 ** bit;
        return [shape.pack(values[bit], texts)];
      });
      return [mask, ...items];
    },
    unpack(item, texts) {
      const [mask, ...items] = asList(item);
      const [others, ...values] = shapes.map((shape, bit) =>
        Math.floor(asWhole(mask) / 2 ** bit) % 2 ? shape.unpack(items.shift(), texts) : undefined,
      );
      if (others !== undefined && (typeof others !== 'object' || Array.isArray(others))) refuse();
      const known = keys.flatMap((key, at) =>
        values[at] === undefined ? [] : [[key, values[at]]],
      );
      return { ...others, ...Object.fromEntries(known) } as unknown;
    },
  };
}

export function asList(item: unknown): unknown[] {
  return Array.isArray(item) && item.length <= MAX_LIST_ITEMS ? item : refuse();
}

function asWhole(item: unknown): number {
  const value = narrowed(item);
  return Number.isSafeInteger(value) ? (value as number) : refuse();
}

/** From 2³² on we write a float, but another encoder may write a 64-bit integer. */
function narrowed(item: unknown): unknown {
  return typeof item === 'bigint' ? Number(item) : item;
}

function asText(item: unknown): string {
  return typeof item === 'string' ? item : refuse();
}

function refuse(): never {
  throw new TypeError('an item does not fit its shape');
}
