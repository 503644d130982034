import type { Command } from 'commander';
import type { DrainState } from '../daemon/control/protocol.js';
import { agentCommand, askAgent, timeoutOption } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson } from './output.js';

const DRAIN = {
  summary: 'move relayed flows away, before work on this node',
  description:
    'Have the flows that pass through this node moved to other paths, and take no new ones. The node goes on sending and receiving its own traffic. It stays drained until "forehop undrain" or a restart.',
  examples: ['sudo forehop drain && sudo systemctl poweroff'],
  success: 'no flow passes through any more',
  failure: 'some flow has no other way and is still relayed, or no agent answered',
  page: 'reference/field-tools.md',
};

const UNDRAIN = {
  summary: 'relay flows again',
  description: 'Have a drained node relay flows again.',
  examples: ['sudo forehop undrain'],
  success: 'it relays again',
  failure: 'no agent answered',
  page: 'reference/field-tools.md',
};

export function addDrain(program: Command): void {
  agentCommand(program, 'drain', DRAIN)
    .addOption(timeoutOption('how long to wait for the flows to move'))
    .action((options: AgentOptions & { timeoutMs: number }) =>
      askAgent(options, async (client) => {
        const state = await client.drain(options.timeoutMs);
        if (!state.drained || state.relayedFlows > 0) process.exitCode = 1;
        show(state, options);
      }),
    );
  agentCommand(program, 'undrain', UNDRAIN).action((options: AgentOptions) =>
    askAgent(options, async (client) => show(await client.undrain(), options)),
  );
}

function show(state: DrainState, { json }: AgentOptions): void {
  const { drained, relayedFlows } = state;
  if (json) return printJson(state);
  if (!drained) return print('This node relays flows again.');
  if (relayedFlows === 0)
    return print('Drained: no flow passes through this node. "forehop undrain" takes that back.');
  print(
    `Drained, but ${relayedFlows === 1 ? '1 flow has' : `${relayedFlows} flows have`} found no other way, and would break if this node went; see "forehop flows".`,
  );
}
