import { existsSync } from 'node:fs';
import { InvalidArgumentError, Option } from 'commander';
import type { Command } from 'commander';
import { MAX_NODE_ID } from '../../codecs/mesh/frame.js';
import { loadConfig } from '../daemon/config/load.js';
import { connect } from '../daemon/control/client.js';
import type { Client } from '../daemon/control/client.js';
import { socketPathOf } from '../daemon/control/socket-path.js';
import { InputError } from '../daemon/support/errors.js';
import { explainedCommand } from './help.js';
import type { Explanation } from './help.js';
import type { JsonOption } from './output.js';

export const LOCAL_CONFIG = 'forehop.yaml';
const SYSTEM_CONFIG = '/etc/forehop/forehop.yaml';
export const NUMBER = /^-?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

export interface ConfigOption {
  readonly config?: string;
}

export interface AgentOptions extends ConfigOption, JsonOption {
  readonly socket?: string;
}

export function configOption(): Option {
  return new Option(
    '-c, --config <file>',
    `configuration (default: ${LOCAL_CONFIG}, or ${SYSTEM_CONFIG})`,
  );
}

export function jsonOption(): Option {
  return new Option('--json', 'print JSON');
}

export function timeoutOption(
  meaning = 'how long to wait for each reply',
  mostMs = 3_600_000,
): Option {
  return new Option('--timeout-ms <ms>', meaning).argParser(wholeNumber(1, mostMs)).default(10_000);
}

export function radioOption(meaning: string): Option {
  return new Option('--radio <name>', meaning);
}

export function configPath({ config }: ConfigOption): string {
  const path = config ?? [LOCAL_CONFIG, SYSTEM_CONFIG].find((candidate) => existsSync(candidate));
  if (path !== undefined) return path;
  throw new InputError(
    `there is no ${LOCAL_CONFIG} here; name a file with -c, or write one with "forehop init"`,
  );
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export function filePath(text: string): string {
  if (text) return text;
  throw new InvalidArgumentError('It must be a path.');
}

export const nodeId = wholeNumber(1, MAX_NODE_ID);

/** A command that asks a running agent. */
export function agentCommand(program: Command, name: string, about: Explanation): Command {
  const description = `${about.description}\n\nIt asks a running agent, so run it as that agent's user or as root.`;
  return explainedCommand(program, name, { ...about, description })
    .addOption(configOption())
    .option('--socket <path>', "the agent's socket (default: the configuration's)", filePath)
    .addOption(jsonOption());
}

export function agentSocket(options: AgentOptions): string {
  return options.socket ?? socketPathOf(loadConfig(configPath(options), { checkKeyFile: false }));
}

export async function askAgent<T>(
  options: AgentOptions,
  ask: (client: Client) => Promise<T>,
): Promise<T> {
  const client = await connect(agentSocket(options));
  try {
    return await ask(client);
  } finally {
    client.close();
  }
}
