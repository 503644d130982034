import type { Command } from 'commander';
import { changeText } from '../fleet/event-text.js';
import type { StateReport } from '../fleet/reports.js';
import type { Standing } from '../fleet/standing.js';
import { namesOf, nodeText } from './names.js';
import type { Names } from './names.js';
import { agentCommand, askAgent } from './options.js';
import type { AgentOptions } from './options.js';
import { durationText, print, printJson, table } from './output.js';

const ABOUT = {
  summary: 'show radios, counters and warnings',
  description:
    "Show the agent's radios, cluster, neighbours and counters, and a warning with a cure for each problem that it knows of.",
  examples: ['sudo forehop status', 'forehop status --socket node.sock --json'],
  success: 'the agent answered, with or without warnings',
  failure: 'no agent answered',
  page: 'reference/troubleshooting.md',
};

export function addStatus(program: Command): void {
  agentCommand(program, 'status', ABOUT).action((options: AgentOptions) =>
    askAgent(options, async (client) => {
      const status = await client.status();
      if (options.json) return printJson(status);
      const { neighbors, routes = [], warnings } = status;
      const ids = [
        ...neighbors.filter(({ up }) => up).map(({ id }) => id),
        ...routes.map(({ node }) => node),
      ];
      const rows = summary(status, await namesOf(client, ids));
      print(...table(rows), ...warnings.map((warning) => `warning: ${warning}`));
    }),
  );
}

function summary(status: StateReport, names: Names): string[][] {
  const {
    id,
    name,
    version,
    profile,
    cluster,
    radios,
    neighbors,
    flows,
    counters,
    mqtt,
    relay,
    position,
    fleet,
    routes = [],
  } = status;
  const { sent, delivered, forwarded } = counters.packets;
  const drops = Object.entries(counters.drops).map(([reason, count]) => `${count} ${reason}`);
  return [
    [
      'node',
      `${id}${name ? ` (${name})` : ''}, Forehop ${version}, profile ${profile}, up ${durationText(status.uptimeMs)}`,
    ],
    ...(status.drained ? [['drained', 'takes no flows to relay']] : []),
    ...(fleet ? [['fleet', standingText(fleet)]] : []),
    ['cluster', cluster.role === 'head' ? 'head' : `${cluster.role}, head is node ${cluster.head}`],
    ...radios.map((radio) => [
      'radio',
      `${radio.name}: ${radio.up ? 'up' : 'down'}, role ${radio.role}, ${radio.bitrateKbps} kbit/s, ${(100 * radio.reservedShare).toFixed(1)}% reserved`,
    ]),
    ...(position
      ? [['position', `${position.latitudeDeg.toFixed(6)}, ${position.longitudeDeg.toFixed(6)}`]]
      : []),
    ['neighbors', neighborsText(neighbors, names)],
    ['flows', `${flows.length} in all, with ${counters.routeChanges} route changes made here`],
    ...routes.map(({ prefix, node }) => ['route', `${prefix} via ${nodeText(node, names)}`]),
    ['packets', `${sent} sent, ${delivered} delivered, ${forwarded} forwarded`],
    ['dropped', drops.join(', ') || 'nothing'],
    ...(mqtt ? [['mqtt', mqtt.connected ? 'connected' : 'not connected']] : []),
    ...(relay?.uplink ? [['reports', `through node ${relay.uplink}`]] : []),
    ...(relay?.served ? [['reports', `uplink for ${relay.served} of the other nodes`]] : []),
  ];
}

function standingText({ epoch, settings, change }: Standing): string {
  const kept = settings > 0 ? `settings as of change ${settings}` : 'settings from its file alone';
  return `key epoch ${epoch}, ${kept}${change && !change.problem ? `; ${changeText(change)}` : ''}`;
}

function neighborsText(links: StateReport['neighbors'], names: Names): string {
  const radios = new Map<number, string[]>();
  for (const { id, radio } of links.filter(({ up }) => up))
    radios.set(id, [...(radios.get(id) ?? []), radio]);
  const each = [...radios].map(([id, on]) => `${nodeText(id, names)} (${on.join(', ')})`);
  return each.length > 0 ? `${each.length} in reach: ${each.join(', ')}` : 'none';
}
