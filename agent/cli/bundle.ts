import type { Command } from 'commander';
import { createFile } from '../daemon/support/durable-file.js';
import { agentCommand, filePath } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson } from './output.js';

const ABOUT = {
  summary: 'write what a bug report needs, without secrets',
  description:
    "Write one readable JSON file with the versions, the configuration, the agent's status and recent events, the host's interfaces and routes, and the service's log. It leaves out keys, logins, a driver's options and positions. It also works when the agent does not run.",
  examples: ['sudo forehop bundle', 'sudo forehop bundle --out mast.json'],
  success: 'it was written',
  failure: 'it could not be written',
  page: 'reference/field-tools.md',
};

export function addBundle(program: Command): void {
  agentCommand(program, 'bundle', ABOUT)
    .option(
      '-o, --out <file>',
      'a new file, or - for standard output (default: one named by the time)',
      filePath,
    )
    .action(async (options: AgentOptions & { out?: string }) => {
      const { gather } = await import('./bundle/gather.js');
      const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
      const { out: file = `forehop-bundle-${time}.json` } = options;
      const { text, missing } = await gather(options);
      if (file === '-') return void process.stdout.write(text);
      createFile(file, text, 'name another file with --out');
      if (options.json) return printJson({ file, missing });
      print(
        `Wrote ${file}. It has no secret in it, but it names your nodes and their addresses.`,
        ...Object.entries(missing).map(([part, why]) => `note: it lacks the ${part}: ${why}`),
      );
    });
}
