import type { Command } from 'commander';
import { idOf, nodeArgument } from './names.js';
import { agentCommand, askAgent, radioOption, timeoutOption } from './options.js';
import type { AgentOptions } from './options.js';
import { printJson } from './output.js';

interface TopOptions extends AgentOptions {
  readonly radio?: string;
  readonly timeoutMs: number;
}

const ABOUT = {
  summary: 'watch links and flows live, with a signal meter',
  description:
    "Show this node's links, flows and warnings live, under a large meter of one link's signal, by which an antenna can be aimed. The arrow keys choose the link, R resets the peak, B turns a beep on or off, and Q quits. Without a terminal it prints the view once.",
  examples: ['sudo forehop top', 'sudo forehop top mast --radio wlan0'],
  success: 'you quit',
  failure: 'no agent answered, or it stopped',
  page: 'reference/field-tools.md',
};

export function addTop(program: Command): void {
  agentCommand(program, 'top', ABOUT)
    .addArgument(
      nodeArgument('the neighbour to meter, by id or name (default: the first)').argOptional(),
    )
    .addOption(radioOption('the radio to meter (default: the first with a link)'))
    .addOption(timeoutOption('how long to look for a name'))
    .action((node: number | string | undefined, options: TopOptions) =>
      askAgent(options, async (client) => {
        if (options.json) return printJson(await client.status());
        const id = node === undefined ? undefined : await idOf(client, node, options.timeoutMs);
        const { watch } = await import('./top/watch.js');
        await watch(client, { id, radio: options.radio });
      }),
    );
}
