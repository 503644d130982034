// What every command's --help says, in one order.
import type { Command, Help } from 'commander';
import { manualPath } from './manual.js';

export interface Explanation {
  /** One line, for the list of commands. */
  readonly summary: string;
  readonly description: string;
  readonly examples: readonly string[];
  /** What the exit statuses 0 and 1 mean. */
  readonly success: string;
  readonly failure?: string;
  /** The page of the manual that says more. */
  readonly page: string;
}

export function explainedCommand(program: Command, name: string, about: Explanation): Command {
  return program
    .command(name)
    .summary(about.summary)
    .description(about.description)
    .addHelpText('after', ({ command }) => footer(about, command.createHelp()));
}

export function footer(
  { examples, success, failure, page }: Omit<Explanation, 'summary' | 'description'>,
  help: Help,
): string {
  const status = (code: string, meaning: string): string => help.formatItem(code, 1, meaning, help);
  return [
    '\nExamples:',
    ...examples.map((example) => `  ${example}`),
    '\nExit status:',
    status('0', success),
    ...(failure ? [status('1', failure)] : []),
    status('2', 'bad usage or input'),
    `\nManual: ${manualPath(page)}`,
  ].join('\n');
}
