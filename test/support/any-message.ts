import fc from 'fast-check';
import { Check } from 'typebox/schema';
import { SCHEMAS } from '../../codecs/mesh/messages.js';

function anyValue(schema, likely) {
  if (schema.type === 'boolean') return fc.boolean();
  if (schema.type === 'string') return fc.constantFrom('', 'wlan0', 'radio', '<ü>');
  if (schema.type === 'integer') {
    const { minimum: min, maximum: max } = schema;
    const fitting = [min, max, ...likely.filter((value) => value >= min && value <= max)];
    return fc.oneof(
      { weight: 9, arbitrary: fc.constantFrom(...fitting) },
      fc.bigInt(BigInt(min), BigInt(max)).map(Number),
    );
  }
  if (schema.type === 'array') {
    const minLength = schema.minItems ?? 0;
    const mayRepeat = Check(schema, Array(Math.max(2, minLength)).fill(1));
    const list = mayRepeat ? fc.array : fc.uniqueArray;
    return list(anyValue(schema.items, likely), {
      minLength,
      maxLength: Math.min(schema.maxItems, minLength + 3),
    });
  }
  const lengths = [0, 1, 5, 6, 8, 17, 300].filter((length) =>
    Check(schema, new Uint8Array(length)),
  );
  return fc
    .constantFrom(...lengths)
    .chain((length) => fc.uint8Array({ minLength: length, maxLength: length }));
}

/** Any message that fits its schema, however senseless. Its numbers are mostly from `likely`. */
export function anyMessage(likely = [1, 2, 3, 23, 24, 255, 256, 65_535, 65_536]) {
  return fc.oneof(
    ...Object.entries(SCHEMAS).map(([type, { properties, required = [] }]) => {
      const fields = Object.entries(properties).map(([name, schema]) => [
        name,
        anyValue(schema, likely),
      ]);
      return fc.record(
        { type: fc.constant(type), ...Object.fromEntries(fields) },
        { requiredKeys: ['type', ...required] },
      );
    }),
  );
}
