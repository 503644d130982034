import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { commandLinesIn, objectionTo } from './support/command-lines.js';
import { codeBlocksOf, proseOf } from './support/markdown.js';

const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));

const chapters = readdirSync('firmware-docs', { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `firmware-docs/${name}`);
const pages = ['README.md', ...chapters];
const textOf = (page) => readFileSync(page, 'utf8');

function linksOf(page) {
  const links = proseOf(textOf(page)).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g);
  return [...links].map(([, path, anchor]) => ({
    file: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

/** As GitHub makes them from headings. */
function anchorsOf(page) {
  return [...proseOf(textOf(page)).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

describe('the manual', () => {
  it.each(pages)('has no dead link in %s', (page) => {
    const isAlive = ({ file, anchor }) =>
      existsSync(file) && (anchor === undefined || anchorsOf(file).includes(anchor));
    expect(linksOf(page).filter((link) => !isAlive(link))).toEqual([]);
  });

  it('has every page listed in the README, or among the radios', () => {
    const listed = ['README.md', 'firmware-docs/reference/radios.md']
      .flatMap(linksOf)
      .map(({ file }) => file);
    expect(chapters.filter((page) => !listed.includes(page))).toEqual([]);
  });

  it('gives only command lines that forehop accepts', () => {
    const lines = pages
      .flatMap((page) => codeBlocksOf(textOf(page)))
      .filter(({ language }) => ['sh', 'console'].includes(language))
      .flatMap(({ text }) => commandLinesIn(text));
    expect(lines).toContainEqual(['sim', 'relay-crash']);
    expect(lines.map(objectionTo).filter(Boolean)).toEqual([]);
  });

  it('names only npm scripts that exist', () => {
    const named = pages.flatMap((page) => textOf(page).match(/(?<=npm run )[\w:-]+/g) ?? []);
    expect(named).toContain('build');
    expect(named.filter((name) => !(name in scripts))).toEqual([]);
  });
});
