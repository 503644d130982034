// A node's name may be any text. These are its forms for comparing, and for DNS.
import { domainToASCII } from 'node:url';

export const DOMAIN = 'mesh';
const MAX_LABEL_LENGTH = 63;

/**
 * The name as one DNS label: in lower case, with a hyphen for each run of spaces and signs, and in
 * Punycode beyond ASCII. Undefined if that leaves nothing, too much, or only digits, which mean an id.
 */
export function labelOf(name: string): string | undefined {
  const words =
    name
      .normalize('NFKC')
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  const joined = /^xn--[\da-z-]+$/i.test(name) ? name.toLowerCase() : words.join('-');
  const label = /^[\da-z-]*$/.test(joined) ? joined : domainToASCII(joined);
  const isUsable = /^[\da-z-]*[a-z-][\da-z-]*$/.test(label) && label.length <= MAX_LABEL_LENGTH;
  return isUsable ? label : undefined;
}

/** Two names are the same if DNS could not tell them apart. */
export function keyOf(name: string): string {
  return labelOf(name) ?? name;
}

/** What a node answers to in DNS. */
export function hostNameOf(id: number, name?: string): string {
  return `${(name && labelOf(name)) ?? id}.${DOMAIN}`;
}

/** Whether DNS has the name as it is written, apart from letter case. */
export function isPlain(name: string): boolean {
  return labelOf(name) === name.toLowerCase();
}

/** For a message. Every character that could be unseen, or could steer a terminal, is escaped. */
export function quoteName(name: string): string {
  return JSON.stringify(name).replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}
