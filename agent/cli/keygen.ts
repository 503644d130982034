import type { Command } from 'commander';
import { generateKey } from '../daemon/config/keys.js';
import { jsonOption } from './options.js';
import { printJson } from './output.js';
import type { JsonOption } from './output.js';

export function addKeygen(program: Command): void {
  program
    .command('keygen')
    .description('print a new network key, for every node of one mesh to share')
    .addOption(jsonOption())
    .action(({ json }: JsonOption) => {
      const key = generateKey();
      if (json) printJson({ key });
      else process.stdout.write(`${key}\n`);
    });
}
