import type { Command } from 'commander';
import type { Client } from '../daemon/control/client.js';
import { formatPath, formatRadios } from '../fleet/event-text.js';
import { PORTS } from '../protocol/dataplane/datagram.js';
import type { FlowStatus } from '../protocol/status.js';
import { namesOf } from './names.js';
import type { Names } from './names.js';
import { agentCommand, askAgent } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson, table } from './output.js';

const HEADER = [
  'FLOW',
  'FROM',
  'TO',
  'PORT',
  'STATE',
  'ASKED',
  'GRANTED',
  'QUEUED',
  'PATH',
  'DETOUR',
  'RADIOS',
  'NAMES',
  'NOTES',
];
const PORT_NAMES = new Map<number, string>(
  Object.entries(PORTS).map(([name, port]) => [port, name]),
);

const ABOUT = {
  summary: 'list the flows that start, pass or end here',
  description:
    'List the flows that start, pass or end here. ASKED and GRANTED are in kbit/s, and "-" for best effort. DETOUR is the way that a flow would take if its next hop died. RADIOS names the radio of each hop, or the one that all are on, with "?" for a hop that this node does not know.',
  examples: ['sudo forehop flows'],
  success: 'the agent answered',
  failure: 'no agent answered',
  page: 'reference/reserving.md',
};

export function addFlows(program: Command): void {
  agentCommand(program, 'flows', ABOUT).action((options: AgentOptions) =>
    askAgent(options, (client) => show(client, options)),
  );
}

async function show(client: Client, options: AgentOptions): Promise<void> {
  const { flows } = await client.status();
  if (options.json) return printJson(flows);
  if (flows.length === 0) return print('No flows.');
  const names = await namesOf(
    client,
    flows.flatMap(({ source, destination }) => [source, destination]),
  );
  print(...flowTable(flows, names));
}

export function flowTable(flows: readonly FlowStatus[], names: Names): string[] {
  const rows = flows.map((flow) => [
    flow.id,
    flow.source,
    flow.destination,
    PORT_NAMES.get(flow.port) ?? flow.port,
    flow.state,
    flow.askedKbps || undefined,
    flow.rateKbps || undefined,
    flow.queued,
    formatPath(flow.path) || undefined,
    flow.detour && formatPath(flow.detour),
    formatRadios(flow.path, flow.radios) || undefined,
    endsOf(flow, names),
    notesOn(flow) || undefined,
  ]);
  return table([HEADER, ...rows]);
}

function endsOf({ source, destination }: FlowStatus, names: Names): string | undefined {
  if (!names.has(source) && !names.has(destination)) return undefined;
  return `${names.get(source) ?? source} to ${names.get(destination) ?? destination}`;
}

function notesOn({ priority, copies, copyOf, problems = [] }: FlowStatus): string {
  const notes = [
    priority && `${priority} priority`,
    copies === 2 && '2 copies',
    copyOf && `copy of ${copyOf}`,
  ];
  return [...notes, ...problems].filter(Boolean).join(', ');
}
