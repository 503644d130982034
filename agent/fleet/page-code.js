// Compiles the pages in web/. Plain JavaScript, because the build runs it without a compiler.
// The build replaces this module with its results, so that users need no esbuild.
import { URL, fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

export const PAGES = ['monitor', 'report'];

const compiled = new Map();

/** `sources` gains the files that went into the page, unless it was compiled before. */
export function pageCode(page, sources = []) {
  if (!compiled.has(page)) {
    compiled.set(page, {
      script: compile(`${page}/main.ts`, sources),
      style: compile(`${page}/main.css`, sources),
    });
  }
  return compiled.get(page);
}

function compile(entry, sources) {
  const { outputFiles, metafile } = buildSync({
    entryPoints: [fileURLToPath(new URL(`../../web/${entry}`, import.meta.url))],
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    // Leaflet's style sheet names the icons of controls that we do not use.
    loader: { '.png': 'empty' },
    target: ['chrome111', 'firefox115', 'safari16.4'],
  });
  sources.push(...Object.keys(metafile.inputs));
  return outputFiles[0].text;
}
