import { InvalidArgumentError, Option } from 'commander';
import type { Command } from 'commander';
import { checkDeployment, INPUTS, USUAL_TIMES_S } from '../lab/planning/deployment.js';
import type { Deployment, Input, InputName } from '../lab/planning/deployment.js';
import { explainedCommand } from './help.js';
import { jsonOption, NUMBER } from './options.js';
import { print, printJson } from './output.js';
import type { JsonOption } from './output.js';

type PlanOptions = Partial<Deployment> & JsonOption;

const HELP: Record<string, Partial<Record<InputName, string>>> = {
  'The mesh:': {
    nodes: 'how many nodes',
    widthM: "the area's width",
    heightM: "the area's height",
    rangeM: 'how far a radio reaches',
    maxSpeedMps: 'the top speed; 0 if nothing moves',
    relativeSigmaMps: "Rayleigh σ of two nodes' relative speed (default: the same mean speed)",
  },
  'Its load:': {
    flowsPerHour: 'flows that each node starts',
    flowDurationS: 'how long a flow lasts on average',
    flowKbps: 'what a flow reserves',
    capacityKbps: 'what a node can carry',
    busyShare: 'nodes with no room for a flow, 0 to 1 (default: from the load)',
  },
  'Buffer:': {
    bufferFlows: 'flows that share a link (default: as many as fit)',
    usualBurstPackets: 'a burst that the link serves at once',
    peakBurstPackets: "a flow's largest burst",
    peakShare: 'bursts that are peaks, 0 to 1',
    bufferLoss: 'the loss allowed, up to 1',
  },
  'Location quorum:': {
    failuresPerHour: 'how often a cluster head fails or leaves',
    updatesPerHour: "a node's updates as it searches and moves (default: one a flow)",
    updatePeriodS: 'between its periodic updates',
    quorumLoss: 'look-ups that may fail, up to 1',
  },
  'What to show:': {
    maxHops: 'the longest route',
    fanout: 'neighbours that each node passes a search to',
  },
};

const ABOUT = {
  summary: 'size a deployment by formulas',
  description:
    'Work out what to expect of nodes that are spread at random over a rectangle: their neighbours, how long routes last, and the searches, buffers and quorums that they need.',
  examples: [
    'forehop plan --nodes 40 --width-m 2000 --height-m 800 --range-m 400 --max-speed-mps 15',
  ],
  success: 'the figures were printed, with or without warnings',
  page: 'reference/planning.md',
};

export function addPlan(program: Command): void {
  const command = explainedCommand(program, 'plan', ABOUT).action(plan);
  for (const [group, inputs] of Object.entries(HELP)) {
    command.optionsGroup(group);
    for (const [name, help] of Object.entries(inputs))
      command.addOption(inputOption(name as InputName, help));
  }
  command
    .addOption(
      new Option('--within-s <times>', 'times by which to count broken links')
        .argParser((text) => text.split(',').map(decimal))
        .default(USUAL_TIMES_S, USUAL_TIMES_S.join()),
    )
    .addOption(jsonOption());
}

async function plan(options: PlanOptions): Promise<void> {
  const deployment = checkDeployment(options, flagOf);
  const { planDeployment } = await import('../lab/planning/plan.js');
  const { planLines } = await import('./plan/layout.js');
  const result = planDeployment(deployment);
  if (options.json) printJson(result);
  else print(...planLines(result));
}

function inputOption(name: InputName, help: string): Option {
  const { usual }: Input = INPUTS[name];
  return new Option(`${flagOf(name)} <n>`, help).argParser(decimal).default(usual);
}

function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function decimal(text: string): number {
  if (NUMBER.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('It must be a plain number, such as 300 or 0.5, with no unit.');
}
