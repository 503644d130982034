import type { Command } from 'commander';
import { pageOptions } from './monitor/arguments.js';
import type { DemoFlags } from './monitor/arguments.js';
import { jsonOption } from './options.js';
import { seconds } from './sim/arguments.js';

export function addDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('watch a simulated convoy in the monitor, and kill, revive and drag its nodes')
    .option('--duration <seconds>', 'end after this long (default: at Ctrl-C)', seconds)
    .action(async (flags: DemoFlags) => {
      const { demonstrate } = await import('./monitor/demonstrate.js');
      await demonstrate(flags);
    });
  for (const option of [...pageOptions(), jsonOption()]) command.addOption(option);
}
