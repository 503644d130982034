import type { Command } from 'commander';
import { agentCommand, askAgent } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson } from './output.js';

const ABOUT = {
  summary: 'have a running agent read its configuration again',
  description:
    'Have a running agent read its configuration again, as SIGHUP does, and wait for the outcome. Flows go on. If the file is wrong, or a change needs a restart, the agent keeps all of the last one. A changed id, network or socket needs a restart, and also keeps this command from finding the agent.',
  examples: ['sudo forehop reload -c forehop.yaml'],
  success: 'the new configuration holds',
  failure: 'the agent refused it, or did not answer',
  page: 'reference/service.md',
};

export function addReload(program: Command): void {
  agentCommand(program, 'reload', ABOUT).action(async (options: AgentOptions) => {
    const changed = await askAgent(options, (client) => client.reload());
    if (options.json) printJson({ changed });
    else print(`Reloaded: ${changed.join(', ') || 'nothing'} changed.`);
  });
}
