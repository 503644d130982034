import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { CODES } from '../../codecs/mesh/codes.js';
import { SCHEMAS } from '../../codecs/mesh/messages.js';
import { CAUSES, CONSTRAINTS, PROFILE_NAMES, STEPS } from '../../codecs/mesh/vocabularies.js';

const FILE = new URL('../../firmware-docs/forehop.lua', import.meta.url).pathname;
const GENERATED = /(?<=^-- Generated from.*\n)[^]*?(?=^-- End of what is generated)/m;

function kindOf(schema) {
  if (schema.type === 'integer') return schema.minimum < 0 ? 'int32' : 'uint32';
  if (schema.type === 'boolean') return 'bool';
  return schema.type ? 'string' : 'bytes';
}

it("the Wireshark dissector's tables have every message and field", async () => {
  const quoted = (words) => words.map((word) => `"${word}"`).join(', ');
  const messages = Object.entries(CODES)
    .sort(([, a], [, b]) => a - b)
    .map(([type, code]) => {
      const fields = Object.entries(SCHEMAS[type].properties).map(
        ([name, schema]) => `${name}:${kindOf(schema)}`,
      );
      return `  [${code}] = { ${quoted([type, ...fields])} },\n`;
    });
  const vocabularies = {
    cause: CAUSES,
    step: STEPS,
    constraint: CONSTRAINTS,
    profile: PROFILE_NAMES,
  };
  const words = Object.entries(vocabularies).map(
    ([field, { names }]) => `  ${field} = { [0] = ${quoted(names)} },\n`,
  );
  const tables = `local MESSAGES = {\n${messages.join('')}}\nlocal WORDS = {\n${words.join('')}}\n`;
  await expect(readFileSync(FILE, 'utf8').replace(GENERATED, tables)).toMatchFileSnapshot(FILE);
});
