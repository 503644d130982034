// Compiles the report's browser code. Plain JavaScript, because build.js runs it without a compiler.
import { URL, fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

function compile(entry) {
  const { outputFiles } = buildSync({
    entryPoints: [fileURLToPath(new URL(entry, import.meta.url))],
    bundle: true,
    minify: true,
    write: false,
    target: ['chrome111', 'firefox115', 'safari16.4'],
  });
  return outputFiles[0].text;
}

let page;

export function bundlePage() {
  return (page ??= { script: compile('page/main.ts'), style: compile('page/report.css') });
}

/** An esbuild plugin that replaces this module with its result, so that users need no esbuild. */
export const inlinePage = {
  name: 'inline-page',
  setup(build) {
    build.onLoad({ filter: /[\\/]bundle-page\.js$/ }, () => ({
      contents: `export const bundlePage = () => (${JSON.stringify(bundlePage())});`,
    }));
  },
};
