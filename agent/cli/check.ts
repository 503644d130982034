import type { Command } from 'commander';
import { ConfigError, loadConfig } from '../daemon/config/load.js';
import { InputError } from '../daemon/support/errors.js';
import { explainedCommand } from './help.js';
import { configOption, configPath, jsonOption } from './options.js';
import type { ConfigOption } from './options.js';
import { print, printJson } from './output.js';
import type { JsonOption } from './output.js';

const ABOUT = {
  summary: 'list every mistake in a configuration',
  description:
    'List every mistake in a configuration, with its line and its cure. It reads the keys and certificates that the file names, but touches no device.',
  examples: ['forehop check -c forehop.yaml'],
  success: 'there is no mistake',
  page: 'reference/configuration.md',
};

export function addCheck(program: Command): void {
  explainedCommand(program, 'check', ABOUT)
    .addOption(configOption())
    .addOption(jsonOption())
    .action(check);
}

async function check(options: ConfigOption & JsonOption): Promise<void> {
  const file = configPath(options);
  try {
    const config = loadConfig(file);
    const { id, radios, identityFile } = config;
    if (identityFile)
      (await import('../daemon/orders/state-check.js')).checkState(config, identityFile);
    if (options.json) printJson({ file, ok: true, mistakes: [] });
    else print(`${file} is fine: node ${id} on ${radios.map(({ type }) => type).join(', ')}`);
  } catch (error) {
    if (options.json && error instanceof InputError) {
      const mistakes =
        error instanceof ConfigError ? error.mistakes : [{ key: '', problem: error.message }];
      printJson({ file, ok: false, mistakes });
    }
    throw error;
  }
}
