// Compiles a page's browser code. Plain JavaScript, because build.js runs it without a compiler.
import { URL, fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';

/** `sources` gains the files that went into it. */
function compile(entry, sources) {
  const { outputFiles, metafile } = buildSync({
    entryPoints: [fileURLToPath(entry)],
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    target: ['chrome111', 'firefox115', 'safari16.4'],
  });
  sources.push(...Object.keys(metafile.inputs));
  return outputFiles[0].text;
}

/** Gives a function that compiles, once, the folder `page` beside the module at `url`. */
export function pageBeside(url, sources = []) {
  let code;
  return () =>
    (code ??= {
      script: compile(new URL('page/main.ts', url), sources),
      style: compile(new URL('page/main.css', url), sources),
    });
}

/** An esbuild plugin that replaces each page-code.js with its result, so users need no esbuild. */
export const inlinePages = (sources) => ({
  name: 'inline-pages',
  setup(build) {
    build.onLoad({ filter: /[\\/]page-code\.js$/ }, ({ path }) => {
      const code = pageBeside(pathToFileURL(path), sources)();
      return { contents: `export const pageCode = () => (${JSON.stringify(code)});` };
    });
  },
});
