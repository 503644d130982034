import type { Command } from 'commander';
import type { Client } from '../daemon/control/client.js';
import { trace } from '../fleet/trace.js';
import type { Trace } from '../fleet/trace.js';
import { idOf, namesOf, nodeArgument } from './names.js';
import { agentCommand, askAgent, timeoutOption } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson, table } from './output.js';

interface TraceOptions extends AgentOptions {
  readonly timeoutMs: number;
}

const ABOUT = {
  summary: 'show the path to a node',
  description:
    'Show the path to a node, the round trip to each node on it, and the radio of each hop.',
  examples: ['sudo forehop trace 2'],
  success: 'the node replied',
  failure: 'it did not, or no agent answered',
  page: 'reference/commands.md',
};

export function addTrace(program: Command): void {
  agentCommand(program, 'trace', ABOUT)
    .addArgument(nodeArgument())
    .addOption(timeoutOption())
    .action((node: number | string, options: TraceOptions) =>
      askAgent(options, async (client) =>
        show(client, await idOf(client, node, options.timeoutMs), options),
      ),
    );
}

async function show(
  client: Client,
  node: number,
  { timeoutMs, json }: TraceOptions,
): Promise<void> {
  const { path, hops } = await new Promise<Trace>((resolve, reject) =>
    trace((to, done) => void client.ping(to, timeoutMs).then(done, reject), node, resolve),
  );
  if (path.length === 0) process.exitCode = 1;
  if (json) return printJson({ node, path, hops });
  if (path.length === 0) return print(`no reply from node ${node} within ${timeoutMs} ms`);
  const names = await namesOf(client, path);
  const rows = hops.map((hop, at) => [at + 1, hop.node, hop.rttMs, hop.radio, names.get(hop.node)]);
  print(...table([['HOP', 'NODE', 'RTT ms', 'RADIO', 'NAME'], ...rows]));
}
