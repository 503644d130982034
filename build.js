// Bundles the command and the library. Split chunks keep what a configuration does not use unloaded.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { inlinePages } from './agent/fleet/bundle-page.js';

// Chunks are named by their content, so old ones would pile up. The types stay.
for (const name of existsSync('dist') ? readdirSync('dist') : []) {
  if (name.endsWith('.js')) rmSync(`dist/${name}`, { force: true });
}
await build({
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
  external: ['koffi', 'serialport', '@serialport/bindings-cpp', 'mqtt'],
  // This entry leaves out cbor-x's addon, which only speeds up text, and we send none.
  alias: { 'cbor-x': 'cbor-x/encode' },
  // Bundled CommonJS dependencies still call `require` for Node's own modules.
  banner: {
    js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
  },
  plugins: [inlinePages],
  logLevel: 'warning',
});
