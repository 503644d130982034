import { dirname, resolve } from 'node:path';
import { Document } from 'yaml';
import { errorText } from '../../../radios/device.js';
import { BROKER_FILES, brokerContradictions, brokerSecretMistakes } from './broker.js';
import { inconsistencies } from './consistency.js';
import type { Draft } from './draft.js';
import { readKeyFile } from './keys.js';
import { SchemaReader } from '../input/schema-reader.js';
import type { Mistake } from '../input/schema-reader.js';
import { ConfigSchema } from './schema.js';
import type { Config, MqttConfig } from './schema.js';
import { ConfigError, locate, readYamlFile } from '../input/yaml-file.js';

const MAX_FILE_BYTES = 256 << 10;

export { ConfigError } from '../input/yaml-file.js';
export type { ConfigMistake } from '../input/yaml-file.js';

export interface LoadOptions {
  /** False leaves keys, passwords and certificates unread, for a caller that will not use them. */
  readonly checkKeyFile?: boolean;
}

/** Reads a YAML or JSON file. Paths in it are relative to the file. */
export function loadConfig(path: string, options: LoadOptions = {}): Config {
  const { document, lineAt } = readYamlFile(
    path,
    MAX_FILE_BYTES,
    '"forehop init" writes a configuration',
  );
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
      if (radio?.type === 'module' && radio.module) radio.module = resolve(folder, radio.module);
      if (radio && 'path' in radio && radio.path) radio.path = resolvePort(folder, radio.path);
    }
    if (config.position?.type === 'nmea' && config.position.path)
      config.position.path = resolvePort(folder, config.position.path);
    mistakes.push(...inconsistencies(config, (path) => reader.mentions(path)));
    if (config.keyFile && checkKeyFile) mistakes.push(...keyFileMistakes(config.keyFile));
    if (config.mqtt) mistakes.push(...interpretMqtt(config.mqtt, folder, checkKeyFile));
  }
  if (mistakes.length === 0) return config as Config;
  throw new ConfigError(source, locate(mistakes, reader, origin.lineAt));
}

function interpretMqtt(mqtt: Draft<MqttConfig>, folder: string, readsSecrets: boolean): Mistake[] {
  for (const key of BROKER_FILES) if (mqtt[key]) mqtt[key] = resolve(folder, mqtt[key]);
  const { url } = mqtt;
  return [
    ...(url ? brokerContradictions({ ...mqtt, url }) : []),
    ...(readsSecrets ? brokerSecretMistakes(mqtt) : []),
  ].map(({ key, problem }) => ({ path: ['mqtt', key], problem }));
}

/** An address, or a Bluetooth controller's name, is no file. */
function resolvePort(folder: string, path: string): string {
  return /^(tcp:\/\/|hci\d+$)/i.test(path) ? path : resolve(folder, path);
}

function keyFileMistakes(path: string): Mistake[] {
  try {
    readKeyFile(path);
    return [];
  } catch (error) {
    return [{ path: ['keyFile'], problem: errorText(error) }];
  }
}
