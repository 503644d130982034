import type { Command } from 'commander';
import { startAgent } from '../daemon/agent.js';
import { loadConfig } from '../daemon/config/load.js';
import { configOption, configPath } from './options.js';
import type { ConfigOption } from './options.js';
import { firstSignal } from './signals.js';

export function addRun(program: Command): void {
  program
    .command('run')
    .description('run the agent in the foreground; SIGTERM or Ctrl-C hands its flows over first')
    .addOption(configOption())
    .action(async (options: ConfigOption) => {
      const config = loadConfig(configPath(options));
      const stopRequested = firstSignal();
      const agent = await startAgent(config);
      await stopRequested;
      await agent.stop();
    });
}
