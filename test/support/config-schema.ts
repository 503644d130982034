// The configuration's schema as it is published: for editors, and as the manual's reference.
import { ConfigSchema } from '../../agent/daemon/config/schema.js';
import { LocalEnd, LocalEndpoint, PortRange } from '../../agent/daemon/input/values.js';
import { tableOf } from './markdown.js';

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
const isSection = (shape) => !!(shape.properties ?? shape.anyOf);
/** The two forms of a section that one value can stand for. */
const formsOf = ({ anyOf }) => (anyOf?.[0].properties ? undefined : anyOf);
const typeOf = (variant) => variant.properties.type.enum[0];

/** Editors cannot follow a link into the manual. */
const unlinked = (markdown) => markdown.replace(/\[([^\]]+)\]\([^)]+\)/g, '$1');

function valuesOf(shape) {
  const { items, minItems, maxItems, expected = 'any settings' } = shape;
  if (items) {
    const count = minItems ? `${minItems} to ${maxItems}` : `up to ${maxItems}`;
    if (formsOf(items))
      return `a list of ${count}, each a section or ${valuesOf(formsOf(items)[0])}`;
    return `a list of ${count}${isSection(items) ? '' : `, each ${valuesOf(items)}`}`;
  }
  if (isSection(shape)) return 'a section';
  if (shape.enum) return shape.enum.map((name) => `\`${name}\``).join(', ');
  return 'minimum' in shape ? `${shape.minimum} to ${shape.maximum}` : expected;
}

const defaultOf = (shape) =>
  'default' in shape ? `\`${shape.default}\`` : (shape.defaultInWords ?? 'required');

/** Draft 7, which every editor reads. */
export function jsonSchema() {
  const definitions = {};

  function keyOf(shape, key) {
    const { description, expected = shape.items?.expected } = shape;
    const notes = [
      description,
      ...(expected && !shape.enum && shape.type !== 'boolean' ? [`Takes ${expected}`] : []),
      defaultOf(shape) === 'required' ? 'Required' : `Default: ${defaultOf(shape)}`,
    ];
    const text = unlinked(`${notes.join('. ')}.`);
    return { description: text, default: shape.default, ...valueOf(shape, key) };
  }

  function valueOf(shape, key) {
    const { type, items, minItems, maxItems, minimum, maximum, pattern } = shape;
    if (items) {
      const item = valueOf(items, key);
      return { anyOf: [{ type, items: item, minItems, maxItems }, item] };
    }
    if (formsOf(shape)) return { anyOf: formsOf(shape).map((form) => valueOf(form, key)) };
    if (isSection(shape)) {
      definitions[key] = shape.anyOf ? { anyOf: shape.anyOf.map(sectionOf) } : sectionOf(shape);
      // Draft 7 ignores whatever stands beside a reference.
      return { allOf: [{ $ref: `#/definitions/${key}` }] };
    }
    // Unquoted, YAML reads these as numbers: a bare port, and MQTT's version 5.
    if ([LocalEnd, LocalEndpoint, PortRange].some(({ expected }) => shape.expected === expected))
      return { anyOf: [{ type }, { type: 'integer', minimum: 1, maximum: 0xffff }] };
    if (shape.enum) return { enum: [...shape.enum, ...shape.enum.map(Number).filter(Boolean)] };
    return { type, minimum, maximum, pattern };
  }

  function sectionOf({ type, required, properties }) {
    return {
      type,
      required,
      properties: mapValues(properties, keyOf),
      additionalProperties: false,
    };
  }

  const root = sectionOf(ConfigSchema);
  root.properties.$schema = { description: 'This schema, for editors.', type: 'string' };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Forehop configuration',
    ...root,
    oneOf: [
      { required: ['key'] },
      { required: ['keyFile'] },
      { required: ['identityFile'] },
      { required: ['insecure'], properties: { insecure: { const: true } } },
    ],
    definitions,
  };
}

function rowOf([key, shape]) {
  const name = isSection(shape.items ?? shape)
    ? `[\`${key}\`](#${key.toLowerCase()})`
    : `\`${key}\``;
  return [name, valuesOf(shape), defaultOf(shape), shape.description];
}

/** The keys that a section shares with `rules` are described there, and only named. */
function* keyTableOf(keys, path) {
  const { properties: ofRules } = ConfigSchema.properties.ip.properties.rules.items;
  const isShared = ([key, shape]) =>
    path !== 'ip.rules[].' &&
    key in ofRules &&
    `${rowOf([key, shape])}` === `${rowOf([key, ofRules[key]])}`;
  const own = keys.filter((entry) => !isShared(entry));
  if (own.length > 0) yield tableOf(['Key', 'Values', 'Default', 'Meaning'], own.map(rowOf));
  const shared = keys.filter(isShared).map(([key]) => `\`${key}\``);
  if (shared.length > 0)
    yield `It also takes these keys of [\`rules\`](#rules): ${shared.join(', ')}.`;
}

/** A table of these keys, and then one for each section among them. */
function* tablesOf(keys, path, variants = [], heading = '##') {
  yield* keyTableOf(keys, path);
  yield* variants;
  for (const [key, shape] of keys) {
    const section = formsOf(shape.items ?? shape)?.[1] ?? shape.items ?? shape;
    if (!isSection(section)) continue;
    const place = `${path}${key}${shape.items ? '[]' : ''}`;
    yield `${heading} \`${key}\``;
    if (path) yield `At \`${place}\`.`;
    if (section.anyOf) yield* variantsOf(section.anyOf, key.replace(/s$/, ''), `${place}.`);
    else yield* tablesOf(Object.entries(section.properties), `${place}.`);
  }
}

function* variantsOf(variants, noun, path) {
  const isCommon = ([key, shape]) => variants.every(({ properties }) => properties[key] === shape);
  const common = Object.entries(variants[0].properties).filter(isCommon);
  const own = variants.flatMap((variant) => {
    const { type, ...keys } = variant.properties;
    return [
      `### \`${typeOf(variant)}\` ${noun}`,
      `\`type: ${typeOf(variant)}\`. ${type.description}.`,
      ...tablesOf(
        Object.entries(keys).filter((entry) => !isCommon(entry)),
        path,
        [],
        '####',
      ),
    ];
  });
  if (common.length > 0) yield `Every ${noun} takes these keys, besides those of its type.`;
  yield* tablesOf(common, path, own);
}

export function reference() {
  return ['## The node', ...tablesOf(Object.entries(ConfigSchema.properties), '')].join('\n\n');
}
