import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { I32, NodeId, NodeList, Path, U16, U32, U8 } from '../../codecs/mesh/fields.js';
import { CAUSES, CONSTRAINTS, PROFILE_NAMES } from '../../codecs/mesh/vocabularies.js';
import { CODES } from '../../codecs/mesh/codes.js';
import { SCHEMAS } from '../../codecs/mesh/messages.js';
import { STEPS } from '../../codecs/mesh/vocabularies.js';

const FILE = fileURLToPath(new URL('../../firmware-docs/wire-format.cddl', import.meta.url));
const HEAD = `; Forehop's messages, in CDDL (RFC 8610). reference/wire-format.md says what they mean.
; Made from codecs/mesh/messages.ts by "npm test -- cddl --update".
; This is what a node writes. It also reads a message that has more fields, or another code.`;

const NAMED = {
  u8: U8,
  u16: U16,
  u32: U32,
  i32: I32,
  'node-id': NodeId,
  nodes: NodeList,
  path: Path(2),
  'part-path': Path(1),
  'any-path': Path(0),
  motion: SCHEMAS.moved.properties.motion,
  loads: SCHEMAS.load.properties.loads,
};
const VOCABULARIES = {
  cause: CAUSES,
  step: STEPS,
  constraint: CONSTRAINTS,
  profile: PROFILE_NAMES,
};

function spelled(schema) {
  if (schema.type === 'boolean') return 'bool';
  if (schema.type === 'string') return `text .size (0..${4 * schema.maxLength})`;
  if (schema.type === 'integer') return `${schema.minimum}..${schema.maximum}`;
  if (schema.type === 'array')
    return `[${schema.minItems ?? 0}*${schema.maxItems} ${typeOf(schema.items)}]`;
  const { minBytes, maxBytes } = schema;
  if (maxBytes === undefined) throw new Error(`no CDDL for ${JSON.stringify(schema)}`);
  return `bytes .size ${minBytes === maxBytes ? maxBytes : `(${minBytes}..${maxBytes})`}`;
}

function typeOf(schema) {
  return Object.keys(NAMED).find((name) => isSame(NAMED[name], schema)) ?? spelled(schema);
}

const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

function ruleOf(type) {
  const { properties, required = [] } = SCHEMAS[type];
  const fields = Object.entries(properties).map(([name, schema]) => {
    const kind = name in VOCABULARIES ? `${name}-code` : typeOf(schema);
    return required.includes(name) ? `  ${name}: ${kind},` : `  ? ${name}: ${kind} / null,`;
  });
  return [`${type} = [`, `  code: ${CODES[type]},`, ...fields, ']'].join('\n');
}

function vocabularyOf([name, { names }]) {
  const meanings = names.map((word, code) => `;   ${code} ${word}`);
  return [`; Any other ${name} is read as 0.`, ...meanings, `${name}-code = u8`].join('\n');
}

it('the published CDDL is that of the schemas', async () => {
  const types = Object.keys(SCHEMAS).sort((a, b) => CODES[a] - CODES[b]);
  const parts = [
    HEAD,
    `message = ${types.join('\n  / ')}`,
    Object.entries(NAMED)
      .map(([name, schema]) => `${name} = ${spelled(schema)}`)
      .join('\n'),
    '; No path has an id twice. An absent optional field is null, or left off the end.',
    ...types.map(ruleOf),
    ...Object.entries(VOCABULARIES).map(vocabularyOf),
  ];
  await expect(`${parts.join('\n\n')}\n`).toMatchFileSnapshot(FILE);
});
