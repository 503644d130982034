import type { Command } from 'commander';
import { OperationError } from '../daemon/errors.js';
import { eventText } from '../fleet/event-text.js';
import { agentCommand, askAgent } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson } from './output.js';

export function addEvents(program: Command): void {
  agentCommand(program, 'events', 'print recent events, one a line, and then new ones as they come')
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
