import type { Command } from 'commander';
import { startAgent } from '../daemon/agent.js';
import { loadConfig } from '../daemon/config/load.js';
import { configOption, configPath } from './options.js';
import type { ConfigOption } from './options.js';

/** SIGHUP is what a closing terminal sends. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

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

/** A second signal finds no handler, and so ends the process at once. */
function firstSignal(): Promise<void> {
  return new Promise((resolve) => {
    const onSignal = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, onSignal);
      resolve();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, onSignal);
  });
}
