import type { Command } from 'commander';
import type { Client } from '../daemon/control/client.js';
import type { NeighborStatus } from '../protocol/status.js';
import { namesOf } from './names.js';
import type { Names } from './names.js';
import { agentCommand, askAgent } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson, table } from './output.js';

const HEADER = [
  'NODE',
  'RADIO',
  'STATE',
  'QUALITY',
  'RTT ms',
  'COST',
  'RSSI dBm',
  'TREND dB/s',
  'HEAD',
  'NAME',
];

const ABOUT = {
  summary: 'list the links to nodes in reach',
  description:
    "List the links to nodes in reach. QUALITY is the share of frames that get there and back, paths prefer a low COST, and HEAD is the neighbour's cluster head.",
  examples: ['sudo forehop neighbors'],
  success: 'the agent answered',
  failure: 'no agent answered',
  page: 'reference/commands.md',
};

export function addNeighbors(program: Command): void {
  agentCommand(program, 'neighbors', ABOUT).action((options: AgentOptions) =>
    askAgent(options, (client) => show(client, options)),
  );
}

async function show(client: Client, options: AgentOptions): Promise<void> {
  const { neighbors } = await client.status();
  if (options.json) return printJson(neighbors);
  if (neighbors.length === 0) return print('No neighbours. "forehop status" may say why.');
  const names = await namesOf(
    client,
    neighbors.map(({ id }) => id),
  );
  print(...neighborTable(neighbors, names));
}

export function neighborTable(neighbors: readonly NeighborStatus[], names: Names): string[] {
  const rows = neighbors.map((link) => [
    link.id,
    link.radio,
    link.up ? (link.trouble ?? 'up') : 'down',
    `${Math.round(100 * link.quality)}%`,
    link.rttMs,
    link.cost,
    link.rssiDbm,
    link.trendDbPerS,
    link.head,
    names.get(link.id),
  ]);
  return table([HEADER, ...rows]);
}
