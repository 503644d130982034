import type { Command } from 'commander';
import { generateKey } from '../daemon/config/keys.js';
import { explainedCommand } from './help.js';
import { jsonOption } from './options.js';
import { printJson } from './output.js';
import type { JsonOption } from './output.js';

const ABOUT = {
  summary: 'print a new network key',
  description:
    'Print a new key. Every node of one mesh needs the same one, and whoever has it can join, so keep it in a file that only its owner can read.',
  examples: ['(umask 077; forehop keygen > mesh.key)'],
  success: 'a key was printed',
  page: 'guides/two-boards.md',
};

export function addKeygen(program: Command): void {
  explainedCommand(program, 'keygen', ABOUT)
    .addOption(jsonOption())
    .action(({ json }: JsonOption) => {
      const key = generateKey();
      if (json) printJson({ key });
      else process.stdout.write(`${key}\n`);
    });
}
