import { dirname, resolve } from 'node:path';
import { Document, LineCounter, parseDocument } from 'yaml';
import type { YAMLError } from 'yaml';
import { errorText } from '../../../radios/device.js';
import { InputError, sanitize } from '../errors.js';
import { inconsistencies } from './consistency.js';
import type { Draft } from './consistency.js';
import { readKeyFile } from './keys.js';
import { SchemaReader } from './schema-reader.js';
import type { KeyPath, Mistake } from './schema-reader.js';
import { ConfigSchema } from './schema.js';
import type { Config } from './schema.js';
import { readTextFile } from './text-file.js';

const MAX_FILE_BYTES = 256 << 10;

export interface ConfigMistake {
  readonly line?: number;
  /** Such as `radios[0].baud`; empty for the file as a whole. */
  readonly key: string;
  readonly problem: string;
}

/** Everything that is wrong with a configuration. */
export class ConfigError extends InputError {
  constructor(
    source: string,
    readonly mistakes: readonly ConfigMistake[],
  ) {
    const lines = mistakes.map(({ line, key, problem }) =>
      [line ? `${source}:${line}` : source, key, problem].filter(Boolean).join(': '),
    );
    super(lines.join('\n'));
  }
}

export interface LoadOptions {
  /** False leaves the key file unread, for a caller that will not use the key. */
  readonly checkKeyFile?: boolean;
}

/** Reads a YAML or JSON file. Paths in it are relative to the file. */
export function loadConfig(path: string, options: LoadOptions = {}): Config {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  // Non-breaking spaces come with text copied from a web page. Pretty errors would quote the key.
  const text = readTextFile(path, MAX_FILE_BYTES).replaceAll('\u00a0', ' ');
  const document = parseDocument(text, { lineCounter, prettyErrors: false, uniqueKeys: false });
  const [syntaxError] = document.errors;
  if (syntaxError) {
    // Whatever the parser reports after its first error is mostly an echo of that one.
    throw new ConfigError(path, [
      { line: lineAt(syntaxError.pos[0]), key: '', problem: explain(syntaxError) },
    ]);
  }
  if (!document.contents) {
    throw new ConfigError(path, [
      { line: 1, key: '', problem: 'is empty; "forehop init" writes a configuration' },
    ]);
  }
  return interpret(document, { source: path, folder: dirname(path), lineAt, ...options });
}

/** Checks a configuration that a program has built. */
export function checkConfig(config: unknown): Config {
  return interpret(new Document(config), { source: 'configuration', folder: '.' });
}

interface Origin extends LoadOptions {
  readonly source: string;
  readonly folder: string;
  lineAt?(offset: number): number;
}

function interpret(document: Document, origin: Origin): Config {
  const { source, folder, checkKeyFile = true } = origin;
  const reader = new SchemaReader(document);
  const config = reader.read(ConfigSchema) as Draft | undefined;
  const mistakes = [...reader.mistakes];
  if (config) {
    if (config.keyFile) config.keyFile = resolve(folder, config.keyFile);
    if (config.socket) config.socket = resolve(folder, config.socket);
    for (const radio of config.radios ?? []) {
      if (radio?.type === 'serial' && radio.path) radio.path = resolve(folder, radio.path);
    }
    mistakes.push(...inconsistencies(config, (path) => reader.mentions(path)));
    if (config.keyFile && checkKeyFile) mistakes.push(...keyFileMistakes(config.keyFile));
  }
  if (mistakes.length === 0) return config as Config;

  const located = mistakes.map(({ path, problem, offset = reader.offsetOf(path) }) => ({
    line: origin.lineAt?.(offset),
    key: sanitize(formatPath(path)),
    problem: sanitize(problem),
  }));
  throw new ConfigError(
    source,
    located.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)),
  );
}

function keyFileMistakes(path: string): Mistake[] {
  try {
    readKeyFile(path);
    return [];
  } catch (error) {
    return [{ path: ['keyFile'], problem: errorText(error) }];
  }
}

function formatPath(path: KeyPath): string {
  return path
    .map((part, at) => (typeof part === 'number' ? `[${part}]` : at ? `.${part}` : part))
    .join('');
}

function explain({ code, message }: YAMLError): string {
  if (code === 'TAB_AS_INDENT') return 'YAML does not allow tabs here; indent with spaces';
  if (code === 'MULTIPLE_DOCS') return 'a second document starts here; remove the "---"';
  return `not valid YAML (${sanitize(message)}); check the indentation, quotes and the space after each colon`;
}
