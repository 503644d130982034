import type { Command } from 'commander';
import { agentCommand, askAgent, timeoutOption } from './options.js';
import type { AgentOptions } from './options.js';
import { durationText, print, printJson, table } from './output.js';

const ABOUT = {
  summary: 'list every node of the mesh',
  description:
    'Ask every node of the mesh for its name and address, and list them. A node that does not answer stays in the list for a day, and HEARD says how long it has been silent.',
  examples: ['sudo forehop nodes', 'sudo forehop nodes --json'],
  success: 'the agent answered',
  failure: 'no agent answered',
  page: 'reference/names.md',
};

export function addNodes(program: Command): void {
  agentCommand(program, 'nodes', ABOUT)
    .addOption(timeoutOption('the longest wait for the answers'))
    .action(async (options: AgentOptions & { timeoutMs: number }) => {
      const nodes = await askAgent(options, (client) =>
        client.nodes({ timeoutMs: options.timeoutMs }),
      );
      if (options.json) return printJson(nodes);
      const rows = nodes.map(({ id, name, address, hops, heardAgoMs }) => [
        id,
        name,
        address,
        hops,
        hops === 0 ? 'this node' : `${durationText(heardAgoMs)} ago`,
      ]);
      const problems = new Set(nodes.flatMap(({ problem }) => problem ?? []));
      print(
        ...table([['NODE', 'NAME', 'ADDRESS', 'HOPS', 'HEARD'], ...rows]),
        ...[...problems].map((problem) => `warning: ${problem}`),
      );
    });
}
