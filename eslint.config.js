import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** Each source folder, and the other folders that it may import. */
const LAYERS = {
  hal: [],
  codecs: ['hal'],
  radios: ['hal', 'codecs'],
  'sim-hal': ['hal', 'codecs'],
  'agent/protocol': ['hal', 'codecs'],
  'agent/fleet': ['hal', 'codecs', 'protocol'],
  'agent/daemon': ['hal', 'codecs', 'radios', 'protocol', 'fleet'],
  'agent/lab': ['hal', 'codecs', 'radios', 'sim-hal', 'protocol', 'fleet', 'daemon'],
  'agent/cli': ['hal', 'codecs', 'radios', 'sim-hal', 'protocol', 'fleet', 'daemon', 'lab'],
};

/** The folders that do no I/O, and the only packages that they may import. */
const PURE = {
  hal: [],
  codecs: ['cbor-x', 'typebox', 'crc-32', 'node:crypto', 'node:module'],
  'sim-hal': [],
  'agent/protocol': [],
};

/** The lower layers of the protocol. Each may import only those before it, and the files that all share. */
const PROTOCOL_LAYERS = ['support', 'security', 'link', 'neighbors'];
const PROTOCOL_SHARED = ['context', 'counters', 'events'];

const AMBIENT = [
  ...['Date', 'performance', 'process', 'console', 'crypto', 'fetch', 'globalThis', 'Promise'],
  ...['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask'],
];
const USE_THE_HAL = 'Time, chance and I/O come through the HAL, so that a seed reproduces a run.';

const nameOf = (folder) => folder.split('/').at(-1);

function forbiddenImports(folder) {
  const allowed = [nameOf(folder), ...LAYERS[folder]];
  const others = [...Object.keys(LAYERS).map(nameOf), 'test', 'index'].filter(
    (name) => !allowed.includes(name),
  );
  const patterns = [`^\\.{1,2}\\x2f(.*\\x2f)?(${others.join('|')})(\\x2f|\\.js$)`];
  if (folder in PURE) patterns.push(`^(?!${['\\.', ...PURE[folder]].join('|')})`);
  return patterns;
}

function layerRules(folder) {
  const message = `${folder} may not import this; see firmware-docs/architecture.md.`;
  const patterns = forbiddenImports(folder);
  const syntax = patterns.map((regex) => ({
    selector: `ImportExpression[source.value=/${regex}/]`,
    message,
  }));
  const rules = {
    'no-restricted-imports': ['error', { patterns: patterns.map((regex) => ({ regex, message })) }],
  };
  if (folder in PURE) {
    rules['no-restricted-globals'] = [
      'error',
      ...AMBIENT.map((name) => ({ name, message: USE_THE_HAL })),
    ];
    rules['no-restricted-properties'] = [
      'error',
      { object: 'Math', property: 'random', message: USE_THE_HAL },
    ];
    syntax.push({ selector: ':function[async=true], ImportExpression', message: USE_THE_HAL });
  }
  return {
    files: [`${folder}/**/*.ts`],
    rules: { ...rules, 'no-restricted-syntax': ['error', ...syntax] },
  };
}

function protocolLayerRules(layer, at) {
  const allowed = ['\\.\\.', ...PROTOCOL_LAYERS.slice(0, at), ...PROTOCOL_SHARED].join('|');
  const message = `${layer} may import only the layers below it; see firmware-docs/architecture.md.`;
  const upward = `^\\.\\.\\x2f(?!(${allowed})(\\x2f|\\.js$))`;
  const patterns = [...forbiddenImports('agent/protocol'), upward];
  return {
    files: [`agent/protocol/${layer}/**/*.ts`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: patterns.map((regex) => ({ regex, message })) },
      ],
    },
  };
}

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    files: ['**/*.js'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', Buffer: 'readonly' } },
  },
  {
    files: ['{hal,codecs,radios,sim-hal,agent}/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      eqeqeq: 'error',
      'max-lines': ['error', 400],
      'max-lines-per-function': ['error', 50],
    },
  },
  Object.keys(LAYERS).map(layerRules),
  PROTOCOL_LAYERS.map(protocolLayerRules),
);
