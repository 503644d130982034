import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { commandLinesIn, objectionTo } from './support/command-lines.js';

const FENCE = /^ *```(\w*)\n([^]*?)^ *```$/gm;
const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));

const chapters = readdirSync('firmware-docs', { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `firmware-docs/${name}`);
const pages = ['README.md', ...chapters];
const textOf = (page) => readFileSync(page, 'utf8');
const proseOf = (page) => textOf(page).replace(FENCE, '');

function linksOf(page) {
  const links = proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g);
  return [...links].map(([, path, anchor]) => ({
    file: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

/** As GitHub makes them from headings. */
function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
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

  it('has every page in the table of the README, or in that of the radios', () => {
    const listed = ['README.md', 'firmware-docs/radios.md'].flatMap((page) =>
      [...textOf(page).matchAll(/^\| \[.*?\]\((.*?)\)/gm)].map(([, to]) => join(dirname(page), to)),
    );
    expect(chapters.filter((page) => !listed.includes(page))).toEqual([]);
  });

  it('gives only command lines that forehop accepts', () => {
    const lines = pages
      .flatMap((page) => [...textOf(page).matchAll(FENCE)])
      .filter(([, language]) => ['sh', 'console'].includes(language))
      .flatMap(([, , script]) => commandLinesIn(script));
    expect(lines).toContainEqual(['sim', 'relay-crash']);
    expect(lines.map(objectionTo).filter(Boolean)).toEqual([]);
  });

  it('names only npm scripts that exist', () => {
    const named = pages.flatMap((page) => textOf(page).match(/(?<=npm run )[\w:-]+/g) ?? []);
    expect(named).toContain('build');
    expect(named.filter((name) => !(name in scripts))).toEqual([]);
  });
});
