import type { Command } from 'commander';
import { formatPath } from '../fleet/event-text.js';
import { PORTS } from '../protocol/forwarding/datagram.js';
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
];
const PORT_NAMES = new Map<number, string>(
  Object.entries(PORTS).map(([name, port]) => [port, name]),
);

export function addFlows(program: Command): void {
  agentCommand(
    program,
    'flows',
    'list the flows that start, pass or end here; rates in kbit/s',
  ).action(async (options: AgentOptions) => {
    const { flows } = await askAgent(options, (client) => client.status());
    if (options.json) return printJson(flows);
    if (flows.length === 0) return print('No flows.');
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
    ]);
    print(...table([HEADER, ...rows]));
  });
}
