import type { Command } from 'commander';
import type { Client } from '../daemon/control/client.js';
import { trace } from '../fleet/trace.js';
import type { Trace } from '../fleet/trace.js';
import { agentCommand, askAgent, nodeId, timeoutOption } from './options.js';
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
  page: 'commands.md',
};

export function addTrace(program: Command): void {
  agentCommand(program, 'trace', ABOUT)
    .argument('<node>', "the node's id", nodeId)
    .addOption(timeoutOption())
    .action((node: number, options: TraceOptions) =>
      askAgent(options, (client) => show(client, node, options)),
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
  if (json) printJson({ node, path, hops });
  else if (path.length === 0) print(`no reply from node ${node} within ${timeoutMs} ms`);
  else
    print(
      ...table([
        ['HOP', 'NODE', 'RTT ms', 'RADIO'],
        ...hops.map((hop, at) => [at + 1, hop.node, hop.rttMs, hop.radio]),
      ]),
    );
}
