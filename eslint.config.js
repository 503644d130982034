import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import forehop from './scripts/lint/plugin.js';

const SOURCES = ['hal', 'codecs', 'radios', 'sim-hal', 'agent', 'web'];

const BASE = ['hal', 'codecs'];
const ON_A_BOARD = [...BASE, 'radios', 'agent/protocol', 'agent/fleet', 'agent/daemon'];
/** A page takes only single modules of the agent, as whatever it imports must run in a browser. */
const IN_A_PAGE = [
  ...BASE,
  'web/common',
  'agent/fleet/event-text',
  'agent/fleet/link-grade',
  'agent/protocol/support/numbers',
  'agent/protocol/support/counters',
];

/** Each source folder, and the other folders and modules that it may import. */
const LAYERS = {
  hal: [],
  codecs: ['hal'],
  radios: BASE,
  'sim-hal': BASE,
  'agent/protocol': BASE,
  'agent/fleet': [...BASE, 'agent/protocol'],
  'agent/daemon': [...ON_A_BOARD, 'package.json'],
  'agent/authority': ON_A_BOARD,
  'agent/storage': ON_A_BOARD,
  'agent/lab': [...ON_A_BOARD, 'sim-hal'],
  'agent/cli': [...ON_A_BOARD, 'sim-hal', 'agent/authority', 'agent/storage', 'agent/lab'],
  'web/common': IN_A_PAGE,
  'web/monitor': [
    ...IN_A_PAGE,
    'agent/fleet/reports',
    'agent/fleet/monitor/log',
    'agent/fleet/monitor/view',
  ],
  'web/report': [
    ...IN_A_PAGE,
    'agent/lab/run/result',
    'agent/lab/report/recording',
    'agent/lab/sweep/estimate',
  ],
};

/** The protocol's layers from the bottom. Each may import only those in the rows before its own. */
const PROTOCOL_LAYERS = [
  ['support'],
  ['security'],
  ['link'],
  ['neighbors', 'orders'],
  ['dataplane'],
  ['signalling'],
  ['routing'],
  ['aiming', 'traffic'],
  ['profiles'],
].map((row) => row.map((layer) => `agent/protocol/${layer}`));

/** The engine is reached only through the mesh node, and a library's entry is only for its users. */
const HIDDEN = ['agent/protocol/engine', 'agent/lab/index'];

const WITHOUT_FOLDER_CIRCLES = ['agent/daemon', 'agent/lab'];

/** The folders that do no I/O, and the only packages that they may import. */
const PURE = {
  hal: [],
  codecs: ['cbor-x', 'typebox', 'crc-32', 'koffi', 'node:crypto', 'node:module', 'node:os'],
  'sim-hal': [],
  'agent/protocol': [],
};

/** Emulators check the drivers, so they take only formats from `codecs`. A name's unit gives timing away. */
const OWN_TIMING = {
  regex: '/codecs/',
  importNamePattern: '(Ms|Bps|Slots|(?<!^TNC_TICK)_MS|_BPS|_SLOTS)$',
  message: "An emulator reckons time by itself, or it would share its driver's mistakes.",
};
/** A kit describes the emulated air, so it may not ask the driver what that is like. */
const DRIVER_TIMING = ['radios/rnode/lora', 'radios/rnode/timing', 'radios/sik/air'];

const AMBIENT = [
  ...['Date', 'performance', 'process', 'console', 'crypto', 'fetch', 'globalThis', 'Promise'],
  ...['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask'],
];
const USE_THE_HAL = 'Time, chance and I/O come through the HAL, so that a seed reproduces a run.';

function mayImport(files, allow, deny = HIDDEN) {
  return { files: [files], rules: { 'forehop/layers': ['error', { allow, deny }] } };
}

function protocolLayerRules(row, at) {
  const below = [...BASE, ...PROTOCOL_LAYERS.slice(0, at).flat()];
  return row.map((layer) => mayImport(`${layer}/**/*.ts`, [layer, ...below]));
}

function pureRules([folder, packages]) {
  const regex = `^(?!${['\\.', ...packages].join('|')})`;
  const message = `${folder} may not import this; see firmware-docs/internals/architecture.md.`;
  return {
    files: [`${folder}/**/*.ts`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-globals': [
        'error',
        ...AMBIENT.map((name) => ({ name, message: USE_THE_HAL })),
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Math', property: 'random', message: USE_THE_HAL },
      ],
      'no-restricted-syntax': [
        'error',
        { selector: ':function[async=true], ImportExpression', message: USE_THE_HAL },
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
    files: [`{${SOURCES}}/**/*.ts`],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      eqeqeq: 'error',
      'max-lines': ['error', 400],
      'max-lines-per-function': ['error', 50],
    },
  },
  {
    files: [`{${SOURCES},scripts}/**/*.{ts,js}`],
    plugins: { forehop },
    rules: { 'forehop/no-import-circles': 'error' },
  },
  WITHOUT_FOLDER_CIRCLES.map((folder) => ({
    files: [`${folder}/**/*.ts`],
    rules: { 'forehop/no-folder-circles': ['error', folder] },
  })),
  // Of the entries that match a file, the last one counts. A folder that has none may import only the base.
  mayImport(`{${SOURCES}}/**/*.ts`, BASE),
  mayImport('agent/index.ts', ON_A_BOARD),
  Object.entries(LAYERS).map(([folder, others]) =>
    mayImport(`${folder}/**/*.ts`, [folder, ...others]),
  ),
  PROTOCOL_LAYERS.flatMap(protocolLayerRules),
  mayImport('agent/protocol/mesh-node.ts', ['agent/protocol', ...BASE], []),
  mayImport(
    'agent/lab/devices/**/*.ts',
    ['agent/lab', ...LAYERS['agent/lab']],
    [...HIDDEN, ...DRIVER_TIMING],
  ),
  Object.entries(PURE).map(pureRules),
  {
    files: ['{sim-hal,agent/lab/devices}/**/*.ts'],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [OWN_TIMING] }] },
  },
  {
    files: ['web/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^node:', message: 'This code runs in a browser.' }] },
      ],
    },
  },
);
