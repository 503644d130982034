import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Client } from '../daemon/control/client.js';
import { formatPath } from '../fleet/event-text.js';
import type { PingReply } from '../protocol/traffic/pinger.js';
import { idOf, nodeArgument } from './names.js';
import { agentCommand, askAgent, timeoutOption, wholeNumber } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson } from './output.js';

interface PingOptions extends AgentOptions {
  readonly count: number;
  readonly intervalMs: number;
  readonly timeoutMs: number;
}

const ABOUT = {
  summary: 'measure the round trip to a node',
  description:
    'Measure the round trip to a node, and show the path that it took. It needs no IP interface on either node.',
  examples: ['sudo forehop ping 2 --count 10', 'sudo forehop ping truck-5'],
  success: 'at least one reply came',
  failure: 'none came, or no agent answered',
  page: 'reference/commands.md',
};

export function addPing(program: Command): void {
  agentCommand(program, 'ping', ABOUT)
    .addArgument(nodeArgument())
    .option('--count <n>', 'how many requests to send', wholeNumber(1, 100_000), 3)
    .option('--interval-ms <ms>', 'the pause after each reply', wholeNumber(0, 3_600_000), 200)
    .addOption(timeoutOption())
    .action((node: number | string, options: PingOptions) =>
      askAgent(options, async (client) =>
        ping(client, await idOf(client, node, options.timeoutMs), options),
      ),
    );
}

async function ping(client: Client, node: number, options: PingOptions): Promise<void> {
  const { count, intervalMs, timeoutMs, json } = options;
  const replies: PingReply[] = [];
  for (let sent = 0; sent < count; sent++) {
    if (sent > 0) await sleep(intervalMs);
    const reply = await client.ping(node, timeoutMs);
    if (reply) replies.push(reply);
    if (json) continue;
    if (reply) print(`reply from node ${node} in ${reply.rttMs} ms, by ${formatPath(reply.path)}`);
    else print(`no reply from node ${node} within ${timeoutMs} ms`);
  }
  if (json) printJson({ node, sent: count, received: replies.length, replies });
  else print(`${count} sent, ${replies.length} received`);
  if (replies.length === 0) process.exitCode = 1;
}
