import type { Command } from 'commander';
import { startAgent } from '../daemon/agent.js';
import { loadConfig } from '../daemon/config/load.js';
import { explainedCommand } from './help.js';
import { configOption, configPath } from './options.js';
import type { ConfigOption } from './options.js';
import { firstSignal } from './signals.js';

const ABOUT = {
  summary: 'run the agent',
  description:
    'Run the agent in the foreground, with its log on standard error. An IP interface needs root or CAP_NET_ADMIN. On SIGTERM or Ctrl-C it hands its flows over to other relays, and stops.',
  examples: ['sudo forehop run -c forehop.yaml'],
  success: 'it stopped when asked to',
  failure: 'it could not start',
  page: 'commands.md',
};

export function addRun(program: Command): void {
  explainedCommand(program, 'run', ABOUT)
    .addOption(configOption())
    .action(async (options: ConfigOption) => {
      const config = loadConfig(configPath(options));
      const stopRequested = firstSignal();
      const agent = await startAgent(config);
      await stopRequested;
      await agent.stop();
    });
}
