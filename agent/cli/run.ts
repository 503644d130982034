import type { Command } from 'commander';
import { systemClock } from '../../radios/system.js';
import { startAgent } from '../daemon/agent.js';
import { loadConfig } from '../daemon/config/load.js';
import { standardErrorLog } from '../daemon/support/log.js';
import { findServiceManager } from '../daemon/service-manager.js';
import { explainedCommand } from './help.js';
import { configOption, configPath } from './options.js';
import type { ConfigOption } from './options.js';
import { firstSignal, terminalClosed } from './signals.js';
import { giveBackStartUpMemory, speedUpWhenBusy } from './v8-settings.js';

const ABOUT = {
  summary: 'run the agent',
  description:
    'Run the agent in the foreground, with its log on standard error. An IP interface needs root or CAP_NET_ADMIN. On SIGTERM or Ctrl-C it hands its flows over to other relays, and stops. On SIGHUP it reloads its configuration.',
  examples: ['sudo forehop run -c forehop.yaml'],
  success: 'it stopped when asked to',
  failure: 'it could not start',
  page: 'reference/commands.md',
};

export function addRun(program: Command): void {
  explainedCommand(program, 'run', ABOUT)
    .addOption(configOption())
    .action((options: ConfigOption) => run(configPath(options)));
}

async function run(path: string): Promise<void> {
  const starting = startAgent(() => loadConfig(path));
  // The agent itself logs why it has refused a configuration.
  const reload = (): void => void starting.then((agent) => agent.reload()).catch(() => undefined);
  const stopRequested = Promise.race([firstSignal(['SIGINT', 'SIGTERM']), terminalClosed(reload)]);
  const agent = await starting;
  giveBackStartUpMemory();
  speedUpWhenBusy(agent.node);
  const manager = await findServiceManager(systemClock, standardErrorLog);
  manager?.ready(() => agent.node.isKeepingUp);
  await stopRequested;
  manager?.stopping();
  await agent.stop();
}
