import type { Command } from 'commander';
import { explainedCommand } from './help.js';
import { pageOptions } from './monitor/arguments.js';
import type { DemoFlags } from './monitor/arguments.js';
import { jsonOption } from './options.js';
import { seconds } from './sim/arguments.js';

const ABOUT = {
  summary: 'watch a simulated convoy, with no set-up',
  description:
    "Watch a simulated convoy on the monitor's page. Kill, revive and drag its nodes, and see what its stream loses. It needs no set-up and no root.",
  examples: ['forehop demo', 'forehop demo --duration 10 --json'],
  success: 'it ran to its end, or stopped when asked to',
  failure: 'it could not listen',
  page: 'reference/monitor.md',
};

export function addDemo(program: Command): void {
  const command = explainedCommand(program, 'demo', ABOUT)
    .option('--duration <seconds>', 'end after this long (default: at Ctrl-C)', seconds)
    .action(async (flags: DemoFlags) => {
      const { demonstrate } = await import('./monitor/demonstrate.js');
      await demonstrate(flags);
    });
  for (const option of [...pageOptions(), jsonOption()]) command.addOption(option);
}
