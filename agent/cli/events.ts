import type { Command } from 'commander';
import { OperationError } from '../daemon/support/errors.js';
import { eventText } from '../fleet/event-text.js';
import { agentCommand, askAgent } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson } from './output.js';

const ABOUT = {
  summary: 'follow links and flows as they change',
  description:
    'Print the last 200 events, one a line, and then new ones as they come: links that come and go, and flows that are granted, refused or rerouted.',
  examples: ['sudo forehop events', 'sudo forehop events --no-follow --json'],
  success: 'the recent events were printed, with --no-follow',
  failure: 'no agent answered, or it stopped',
  page: 'reference/commands.md',
};

export function addEvents(program: Command): void {
  agentCommand(program, 'events', ABOUT)
    .option('--no-follow', 'stop after the recent ones')
    .action((options: AgentOptions & { follow: boolean }) =>
      askAgent(options, async (client) => {
        await client.onEvent((event) =>
          options.json ? printJson(event) : print(`${event.time} ${eventText(event)}`),
        );
        if (!options.follow) return;
        await client.closed;
        throw new OperationError('the agent has stopped');
      }),
    );
}
