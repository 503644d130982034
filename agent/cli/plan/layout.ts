// A plan as a person reads it.
import type { BySpeeds, Plan, PlanWarning, RoutePlan } from '../../lab/planning/plan.js';
import { table } from '../output.js';

type Row = readonly [label: string, cell: (route: RoutePlan) => string];

export function planLines(plan: Plan): string[] {
  const { nodes, widthM, heightM, rangeM, maxSpeedMps, relativeSigmaMps } = plan.inputs;
  const motion = maxSpeedMps > 0 ? `speeds up to ${maxSpeedMps} m/s` : 'static';
  const sections = [
    [`${nodes} nodes in ${widthM} × ${heightM} m, range ${rangeM} m, ${motion}`],
    table(summaryRows(plan)),
    ...(maxSpeedMps > 0 || relativeSigmaMps > 0
      ? [linkLines(plan), routeLines(plan), reroutingLines(plan)]
      : [['Nothing moves, so motion breaks no link and causes no rerouting.']]),
    searchLines(plan),
    ...plan.warnings.map((warning) => [`warning: ${warningText(warning, plan)}`]),
  ];
  return sections.flatMap((lines) => ['', ...lines]).slice(1);
}

function summaryRows({
  inputs,
  neighbors,
  meanHops,
  busyShare,
  bufferPackets,
  quorum,
}: Plan): string[][] {
  const load =
    inputs.busyShare === undefined
      ? `if each starts ${inputs.flowsPerHour} flows an hour, of ${inputs.flowDurationS} s at ${inputs.flowKbps} of its ${inputs.capacityKbps} kbit/s`
      : 'as given';
  return [
    [
      'neighbours',
      `${tenths(neighbors.withEdges)} a node (${tenths(neighbors.withoutEdges)} without the edge effect)`,
    ],
    ['route', `about ${tenths(meanHops)} hops between two nodes`],
    ['busy', `${percent(busyShare)} of nodes, ${load}`],
    [
      'buffer',
      `${counted(bufferPackets, 'packet')} for ${counted(inputs.bufferFlows, 'flow')} on a link, to lose at most ${percent(inputs.bufferLoss)}`,
    ],
    [
      'quorum',
      `${counted(quorum.size, 'head')} for each location; ${percent(quorum.loss)} of look-ups then fail`,
    ],
  ];
}

function linkLines({ inputs, linkBreakChance: chances }: Plan): string[] {
  const share = (chance: number): string => `${tenths(100 * chance)}%`;
  return table([
    ['Links broken within', ...chances.map(({ withinS }) => `${withinS} s`)],
    ['  uniform speeds', ...chances.map(({ uniform }) => share(uniform))],
    [
      `  Rayleigh, relative σ ${significant(inputs.relativeSigmaMps)} m/s`,
      ...chances.map(({ rayleigh }) => share(rayleigh)),
    ],
  ]);
}

function routeLines({ routes }: Plan): string[] {
  const seconds = (s: number): string => (Number.isFinite(s) ? `${tenths(s)} s` : '-');
  return byHops('Route lifetime', routes, [
    ['median, uniform speeds', (route) => seconds(route.medianLifetimeS.uniform)],
    ['mean, uniform speeds', (route) => seconds(route.meanLifetimeS.uniform)],
    ['median, Rayleigh', (route) => seconds(route.medianLifetimeS.rayleigh)],
    ['mean, Rayleigh', (route) => seconds(route.meanLifetimeS.rayleigh)],
  ]);
}

function reroutingLines({ inputs, routes }: Plan): string[] {
  const speeds = inputs.maxSpeedMps > 0 ? 'uniform' : 'rayleigh';
  // Without a mean lifetime the formula says that there are no reroutes, which would mislead.
  const cell =
    (figure: (route: RoutePlan) => BySpeeds): Row[1] =>
    (route) =>
      Number.isFinite(route.meanLifetimeS[speeds]) ? tenths(figure(route)[speeds]) : '-';
  return byHops(
    `Rerouting a ${inputs.flowDurationS} s flow, ${speeds === 'uniform' ? 'uniform speeds' : 'Rayleigh'}`,
    routes,
    [
      ['reroutes', cell((route) => route.reroutesPerFlow)],
      [
        `nodes asked, fanout ${inputs.fanout}`,
        cell((route) => route.reroutingNodesPerFlow.directed),
      ],
      ['nodes asked, flooding', cell((route) => route.reroutingNodesPerFlow.flood)],
    ],
  );
}

function searchLines({ routes, strandedChance, warnings }: Plan): string[] {
  const chance = (value = 0): string =>
    value > 0 && value < 0.001 ? value.toExponential(4) : value.toFixed(4);
  const rows = Object.keys(routes[0]?.searchFailure ?? {}).map((fanout): Row => [
    `fanout ${fanout}`,
    (route) => chance(route.searchFailure[Number(fanout)]),
  ]);
  const isSparse = warnings.some(({ kind }) => kind === 'sparse');
  return [
    ...byHops('Chance that a search fails', routes, rows),
    `  Counting edges and lone nodes, which these do not, ${percent(strandedChance)} fail at the first hop.`,
    ...(isSparse ? ['  In a mesh this sparse, go by that figure and not by the table.'] : []),
  ];
}

function warningText(warning: PlanWarning, { inputs, quorum }: Plan): string {
  switch (warning.kind) {
    case 'sparse': {
      const { nodes, rangeM } = warning.cure;
      const cures = [
        nodes && `${nodes} nodes`,
        rangeM && `a range of ${rangeM} m`,
        'a smaller area',
      ];
      return `the mesh is too sparse: expect it to split, and do not trust the table of searches. It needs ${cures.filter(Boolean).join(', or ')}.`;
    }
    case 'overloaded':
      return `the flows need more than the nodes can carry. Keep --flows-per-hour well under ${significant(warning.maxFlowsPerHour)}, or raise --capacity-kbps.`;
    case 'quorumTooSmall':
      return `even ${quorum.size} heads lose more than ${percent(inputs.quorumLoss)} of look-ups. Shorten --update-period-s.`;
  }
}

function byHops(title: string, routes: readonly RoutePlan[], rows: readonly Row[]): string[] {
  return table([
    [title, ...routes.map(({ hops }) => counted(hops, 'hop'))],
    ...rows.map(([label, cell]) => [`  ${label}`, ...routes.map(cell)]),
  ]);
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

function tenths(value: number): string {
  return value > 0 && (value < 0.1 || value >= 1e6) ? significant(value) : value.toFixed(1);
}

function percent(share: number): string {
  return `${significant(100 * share)}%`;
}

function significant(value: number): string {
  return String(Number(value.toPrecision(3)));
}
