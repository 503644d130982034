// Compiles a page's browser code. Plain JavaScript, because build.js runs it without a compiler.
import { URL, fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';

function compile(entry) {
  const { outputFiles } = buildSync({
    entryPoints: [fileURLToPath(entry)],
    bundle: true,
    minify: true,
    write: false,
    target: ['chrome111', 'firefox115', 'safari16.4'],
  });
  return outputFiles[0].text;
}

/** Gives a function that compiles, once, the folder `page` beside the module at `url`. */
export function pageBeside(url) {
  let code;
  return () =>
    (code ??= {
      script: compile(new URL('page/main.ts', url)),
      style: compile(new URL('page/main.css', url)),
    });
}

/** An esbuild plugin that replaces each page-code.js with its result, so users need no esbuild. */
export const inlinePages = {
  name: 'inline-pages',
  setup(build) {
    build.onLoad({ filter: /[\\/]page-code\.js$/ }, ({ path }) => {
      const code = pageBeside(pathToFileURL(path))();
      return { contents: `export const pageCode = () => (${JSON.stringify(code)});` };
    });
  },
};
