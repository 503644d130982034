// Bundles the command and the library. Split chunks keep what a configuration does not use unloaded.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { pageCode, PAGES } from '../agent/fleet/page-code.js';

// Chunks are named by their content, so old ones would pile up. The types stay.
for (const name of existsSync('dist') ? readdirSync('dist') : []) {
  if (name.endsWith('.js')) rmSync(`dist/${name}`, { force: true });
}
const pageSources = [];
const pages = Object.fromEntries(PAGES.map((page) => [page, pageCode(page, pageSources)]));
const { metafile } = await build({
  entryPoints: {
    forehop: 'agent/cli/main.ts',
    index: 'agent/index.ts',
    sim: 'agent/lab/index.ts',
    'sweep-worker': 'agent/lab/sweep/sweep-worker.ts',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // V8 keeps all the source in memory. Names stay, so that stack traces can be read.
  minifyWhitespace: true,
  lineLimit: 200,
  external: ['serialport', 'mqtt', 'node-sqlite3-wasm'],
  // This entry leaves out cbor-x's addon, which only speeds up text, and we send none.
  alias: { 'cbor-x': 'cbor-x/encode' },
  // Bundled CommonJS dependencies still call `require` for Node's own modules.
  banner: {
    js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
  },
  plugins: [{ name: 'inline-pages', setup: inlinePages }],
  metafile: true,
  logLevel: 'warning',
});

const sources = [...Object.keys(metafile.inputs), ...pageSources];
const libraries = sources.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
const notices = [...new Set(libraries)].sort().map(noticeOf);
writeFileSync(
  'dist/LICENSES.txt',
  ['These libraries are bundled in this folder.', ...notices].join('\n\n'),
);

/** Puts the compiled pages in place of the module that compiles them. */
function inlinePages(bundler) {
  bundler.onLoad({ filter: /[\\/]fleet[\\/]page-code\.js$/ }, () => ({
    contents: `export const pageCode = (page) => (${JSON.stringify(pages)})[page];`,
  }));
}

function noticeOf(folder) {
  const { name, version, license, author } = JSON.parse(
    readFileSync(`${folder}/package.json`, 'utf8'),
  );
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(`${folder}/${file}`, 'utf8').trim());
  // A few state their licence only by its name.
  if (texts.length === 0) texts.push(`By ${author?.name ?? author}, under the ${license} licence.`);
  return [`===== ${name} ${version} (${license}) =====`, ...texts].join('\n\n');
}
