import { closest, distance } from 'fastest-levenshtein';
import { Check } from 'typebox/schema';
import { isAlias, isMap, isNode, isScalar, isSeq } from 'yaml';
import type { Document, Scalar, YAMLMap } from 'yaml';

export type KeyPath = readonly (string | number)[];

export interface Mistake {
  readonly path: KeyPath;
  readonly problem: string;
  /** Where in the text, if not at the path's own key. */
  readonly offset?: number;
}

/** The part of JSON Schema that the reader follows. */
interface Shape {
  readonly type?: string;
  readonly properties?: Record<string, Shape>;
  readonly required?: readonly string[];
  readonly items?: Shape;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly anyOf?: readonly Shape[];
  readonly enum?: readonly string[];
  readonly expected?: string;
}

const SWITCH_WORDS = new Map<string, boolean>([
  ...['true', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', 'no', 'off'].map((word) => [word, false] as const),
]);

/**
 * Reads a YAML document by a schema, and notes every mistake. Whatever can mean only one thing is
 * accepted: other letter case, a quoted number, one item in place of a list. A wrong value reads
 * as undefined.
 */
export class SchemaReader {
  readonly mistakes: Mistake[] = [];
  private readonly offsets = new Map<string, number>();

  constructor(private readonly document: Document) {}

  read(schema: object): unknown {
    return this.value(schema, this.document.contents, []);
  }

  /** Where a key stands in the text, or else the nearest section around it. */
  offsetOf(path: KeyPath): number {
    return (
      this.offsets.get(path.join()) ?? (path.length > 0 ? this.offsetOf(path.slice(0, -1)) : 0)
    );
  }

  /** The key is in the text, be its value right or wrong. */
  mentions(path: KeyPath): boolean {
    return this.offsets.has(path.join());
  }

  private value(shape: Shape, written: unknown, path: KeyPath): unknown {
    const node = this.resolve(written);
    if (shape.items) return this.list(shape, shape.items, node, path);
    const [short, long] = shape.anyOf ?? [];
    // A union may be of a section and the one value that can stand for it.
    if (short && long && !short.properties)
      return this.value(isMap(node) ? long : short, node, path);
    if (shape.type === 'object' && !shape.properties) return this.anything(node, path);
    if (!shape.properties && !shape.anyOf) return this.scalar(shape, node, path);
    if (!isMap(node)) {
      const example = shape.required?.[0] ?? Object.keys(shape.properties ?? { type: {} })[0];
      return this.note(path, `must be a set of "key: value" settings, such as { ${example}: … }`);
    }
    const section = shape.anyOf ? this.variant(shape.anyOf, node, path) : shape;
    return section && this.section(section, node, path);
  }

  /** Settings that are another's to check. */
  private anything(node: unknown, path: KeyPath): unknown {
    try {
      if (isMap(node)) return node.toJS(this.document);
    } catch {
      return this.note(
        path,
        'has an alias that is unknown, or repeated too often; write the values out',
      );
    }
    return this.note(path, 'must be a set of "key: value" settings');
  }

  /** A union's variants are told apart by `type`. */
  private variant(variants: readonly Shape[], map: YAMLMap, path: KeyPath): Shape | undefined {
    const types = variants.map(({ properties }) => properties?.type?.enum?.[0] ?? '');
    const shape = { type: 'string', enum: types, expected: `one of: ${types.join(', ')}` };
    const pair = map.items.find(({ key }) => simplify(String(key)) === 'type');
    if (!pair) return this.note([...path, 'type'], `is missing; it must be ${shape.expected}`);
    this.locate([...path, 'type'], pair.key);
    const type = this.scalar(shape, this.resolve(pair.value), [...path, 'type']);
    return variants[types.indexOf(String(type))];
  }

  private section({ properties = {}, required = [] }: Shape, map: YAMLMap, path: KeyPath): object {
    const names = Object.keys(properties);
    const result: Record<string, unknown> = {};
    const mistyped = new Set<string | undefined>();
    for (const { key, value } of map.items) {
      const written = String(key);
      const name = names.find((known) => simplify(known) === simplify(written));
      // This is how a JSON file tells an editor its schema.
      if (written === '$schema' && path.length === 0) continue;
      if (!name) {
        const nearest = nearestTo(written, names);
        const hint = nearest
          ? `did you mean "${nearest}"?`
          : `the keys here are ${names.join(', ')}`;
        mistyped.add(nearest);
        this.note([...path, written], `unknown key; ${hint}`, offsetOf(key));
      } else if (name in result) {
        this.note([...path, name], 'is given twice; keep one', offsetOf(key));
      } else if (!isEmpty(value)) {
        this.locate([...path, name], key);
        result[name] = this.value(properties[name] ?? {}, value, [...path, name]);
      }
    }
    for (const name of required.filter((name) => !(name in result) && !mistyped.has(name))) {
      const { expected } = properties[name]?.items ?? properties[name] ?? {};
      this.note(
        [...path, name],
        `is missing; ${expected ? `it must be ${expected}` : 'list at least one'}`,
      );
    }
    return result;
  }

  private list(
    { minItems = 0, maxItems = Infinity }: Shape,
    item: Shape,
    node: unknown,
    path: KeyPath,
  ): unknown {
    const items = isSeq(node) ? node.items.filter((entry) => !isEmpty(entry)) : [node];
    if (items.length < minItems)
      return this.note(
        path,
        `is ${items.length > 0 ? 'too short' : 'empty'}; list at least ${minItems}`,
      );
    if (items.length > maxItems)
      return this.note(path, `has ${items.length} entries; the limit is ${maxItems}`);
    return items.map((entry, index) => {
      this.locate([...path, index], entry);
      return this.value(item, entry, isSeq(node) ? [...path, index] : path);
    });
  }

  private scalar(shape: Shape, node: unknown, path: KeyPath): unknown {
    if (!isScalar(node)) return this.note(path, `must be ${shape.expected}`);
    const value = coerce(shape, node);
    // The decoder leaves this character wherever the bytes were not Unicode.
    if (String(value).includes('\uFFFD'))
      return this.note(path, 'is not Unicode; save the file as UTF-8');
    if (Check(shape, value)) return value;
    const nearest = shape.enum && nearestTo(String(value), shape.enum);
    return this.note(
      path,
      `must be ${shape.expected}${nearest ? `; did you mean "${nearest}"?` : ''}`,
    );
  }

  private resolve(node: unknown): unknown {
    return isAlias(node) ? node.resolve(this.document) : node;
  }

  private locate(path: KeyPath, node: unknown): void {
    this.offsets.set(path.join(), offsetOf(node) ?? 0);
  }

  private note(path: KeyPath, problem: string, offset?: number): undefined {
    this.mistakes.push({ path, problem, offset });
    return undefined;
  }
}

function offsetOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}

function isEmpty(node: unknown): boolean {
  return node === null || (isScalar(node) && (node.value ?? null) === null);
}

export function simplify(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, '');
}

function coerce(shape: Shape, { value, source }: Scalar): unknown {
  // YAML reads a key that has only digits as a number, so go by what was written.
  const text = (typeof value === 'string' ? value : (source ?? String(value))).trim();
  if (shape.enum) return shape.enum.find((name) => simplify(name) === simplify(text)) ?? text;
  if (shape.type === 'string') return text;
  if (shape.type === 'boolean') return SWITCH_WORDS.get(text.toLowerCase());
  return /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text) ? Number(text) : value;
}

export function nearestTo(word: string, candidates: readonly string[]): string | undefined {
  const typed = simplify(word).slice(0, 64);
  const simple = candidates.map(simplify);
  const best = closest(typed, simple);
  if (distance(typed, best) <= Math.max(2, best.length / 3))
    return candidates[simple.indexOf(best)];
  // A name without its unit, such as "rate", or with more added.
  const related = simple.findIndex((name) => name.startsWith(typed) || typed.startsWith(name));
  return typed.length >= 3 ? candidates[related] : undefined;
}
