import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Byte strings are written as in CBOR's diagnostic notation: "h'6869'". */
function revive(_key, value) {
  const hex = typeof value === 'string' ? /^h'([\da-f]*)'$/.exec(value)?.[1] : undefined;
  return hex === undefined ? value : Buffer.from(hex, 'hex');
}

/** Only codes and positions travel. Release 0.1.0's samples have other names for these messages and fields. */
const RENAMED = {
  hold: 'pathRequest',
  commit: 'reservation',
  refusal: 'pathError',
  trouble: 'notification',
  twin: 'duplicateId',
  author: 'initiator',
  pencil: 'tentative',
  bounced: 'returned',
};

/** The request's `holdMs` of 0.1.0 is today's `timeoutMs`. */
const nameOf = (key, message) =>
  key === 'holdMs' && !('timeoutMs' in message) ? 'timeoutMs' : (RENAMED[key] ?? key);

function renamed(key, value) {
  if (key === 'type') return RENAMED[value] ?? value;
  if (typeof value?.type !== 'string') return revive(key, value);
  return Object.fromEntries(Object.entries(value).map(([k, field]) => [nameOf(k, value), field]));
}

export const golden = (name) => JSON.parse(readFileSync(pathOf(`${name}.json`), 'utf8'), renamed);

export const CONFIG_FILES = readdirSync(pathOf('config')).map((name) => pathOf(`config/${name}`));

/** A value as it would be written in a sample. */
export function written(value) {
  const write = function (key, item) {
    return this[key] instanceof Uint8Array ? `h'${Buffer.from(this[key]).toString('hex')}'` : item;
  };
  return JSON.parse(JSON.stringify(value, write));
}

/** The keys of a schema that none of the values uses. A section that recurs need be filled only once. */
export function unusedKeys(schema, values) {
  const [used, paths] = [new Set(), new Map()];
  const visit = (part, here, path) => {
    if (part.items) return visit(part.items, here.flat(), path);
    for (const choice of [...(part.anyOf ?? []), ...(part.allOf ?? [])]) {
      const kinds = choice.properties?.type?.enum;
      const fitting = here.filter((value) => !kinds || kinds.includes(value.type));
      visit(choice, fitting, kinds ? `${path}(${kinds})` : path);
    }
    if (part.then) visit(part.then, here, path);
    for (const [key, inner] of Object.entries(part.properties ?? {})) {
      const given = here.filter((value) => value[key] !== undefined).map((value) => value[key]);
      const name = key + JSON.stringify(inner.properties ?? part);
      paths.set(name, `${path}.${key}`);
      if (given.length > 0) used.add(name);
      visit(inner, given, `${path}.${key}`);
    }
  };
  visit(schema, values, '');
  return [...paths].filter(([key]) => !used.has(key)).map(([, path]) => path);
}
