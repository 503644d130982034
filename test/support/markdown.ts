import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from 'vitest';

const FENCE = /^ *```(\w*)\n([^]*?)^ *```$/gm;

export const codeBlocksOf = (page) =>
  [...page.matchAll(FENCE)].map(([, language, text]) => ({ language, text }));

export const proseOf = (page) => page.replace(FENCE, '');

export const tableOf = (header, rows) =>
  [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** Expects the part of a page that follows its mark to be this text. With `--update`, it is made so. */
export function expectGenerated(file, text) {
  const [byHand] = /^[^]*?<!-- The rest is made .* -->/.exec(readFileSync(file, 'utf8'));
  const made = `<!-- prettier-ignore-start -->\n\n${text}\n\n<!-- prettier-ignore-end -->`;
  return expect(`${byHand}\n${made}\n`).toMatchFileSnapshot(resolve(file));
}
