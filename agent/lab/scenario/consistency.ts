// Mistakes that lie between values which are each right on their own.
import { distanceM } from '../../../sim-hal/movement.js';
import type { KeyPath, Mistake } from '../../daemon/input/schema-reader.js';
import { MAX_RADIOS } from '../../daemon/config/schema.js';
import { isSteered, modelOf, paceOf, sizeOf } from './scenario.js';
import type { Group } from './scenario.js';
import type { FaultSpec, GroupSpec, RadioSpec, ScenarioSpec, TrafficSpec } from './schema.js';

/** A path within one entry of a list, and what is wrong there. */
type Findings = Generator<[path: KeyPath, problem: string]>;

export function* inconsistencies(spec: ScenarioSpec, groups: readonly Group[]): Generator<Mistake> {
  const { nodes, radios, traffic = [], faults = [] } = spec;
  const hasGnss = groups.flatMap((group) => Array<boolean>(sizeOf(group)).fill(group.gnss ?? true));
  const nodeCount = hasGnss.length;
  yield* inEach('nodes', nodes, groupFindings);
  yield* inEach('radios', radios, radioFindings);
  yield* inEach('radios', radios, (radio) => antennaFindings(radio, radios, hasGnss));
  yield* inEach('traffic', traffic, trafficFindings);
  yield* inEach('faults', faults, (fault) => faultFindings(fault, radios, nodeCount));
  for (const [key, list] of Object.entries({ radios, traffic, faults }))
    yield* inEach<NamingNodes>(key, list as NamingNodes[], (entry) => strangers(entry, nodeCount));
  yield* inEach('traffic', traffic, (entry) => lonelyEnds(entry, nodeCount));
  yield* equipmentMistakes(radios, nodeCount);
  yield* testbedMistakes(spec, nodeCount);
}

function* testbedMistakes(
  { expect, testbed }: ScenarioSpec,
  nodeCount: number,
): Generator<Mistake> {
  const realIds = testbed?.nodes?.map(({ id }) => id) ?? [];
  const named = [
    ...realIds.map((id, at) => ({ id, path: ['testbed', 'nodes', at, 'id'] })),
    ...(expect?.pathsThrough ?? []).map((id) => ({ id, path: ['expect', 'pathsThrough'] })),
    ...(expect?.reroutes ?? []).map(({ by: id = 1 }, at) => ({
      id,
      path: ['expect', 'reroutes', at, 'by'],
    })),
  ];
  for (const { id, path } of named)
    if (id > nodeCount) yield { path, problem: noSuchNode(id, nodeCount) };
  for (const [at, id] of realIds.entries())
    if (realIds.indexOf(id) < at)
      yield { path: ['testbed', 'nodes', at, 'id'], problem: 'is listed twice; keep one' };
}

export function noSuchNode(id: number, nodeCount: number): string {
  return `node ${id} does not exist; the nodes are 1 to ${nodeCount}`;
}

function* inEach<Entry>(
  key: string,
  list: readonly Entry[],
  check: (entry: Entry) => Findings,
): Generator<Mistake> {
  for (const [index, entry] of list.entries())
    for (const [path, problem] of check(entry)) yield { path: [key, index, ...path], problem };
}

function* groupFindings(group: GroupSpec): Findings {
  if (group.type === 'waypoint' && (group.minSpeedMps ?? 0) > group.maxSpeedMps)
    yield [['minSpeedMps'], 'must not be above maxSpeedMps'];
  if (
    group.type === 'convoy' &&
    group.route.every((point) => distanceM(point, group.route[0] ?? point) === 0)
  )
    yield [['route'], 'goes nowhere; list two different points'];
  if (group.type !== 'track') return;
  for (const [at, { atS }] of group.points.entries())
    if (atS <= (group.points[at - 1]?.atS ?? -1))
      yield [['points', at, 'atS'], 'must be later than the point before'];
}

function* radioFindings(radio: RadioSpec): Findings {
  const { beamWidthDeg, carrierSenseM, rangeM } = modelOf(radio);
  if (!radio.preset && !radio.device)
    yield [
      ['preset'],
      'is missing; set it or device, as in { preset: wifi } or { device: serial }',
    ];
  if (radio.preset && radio.device)
    yield [['device'], 'cannot be used together with preset; keep one'];
  if (beamWidthDeg < 360 && !radio.pairs)
    yield [
      ['pairs'],
      'is missing; a directional radio lists the nodes that aim at each other, such as [[1, 2], [2, 3]]',
    ];
  if (radio.pairs && radio.nodes) yield [['nodes'], 'cannot be used together with pairs; keep one'];
  if (radio.carrierSenseM !== undefined && carrierSenseM < rangeM)
    yield [['carrierSenseM'], `must be at least the range, ${rangeM} m`];
  for (const [at, [a, b]] of (radio.pairs ?? []).entries())
    if (a === b) yield [['pairs', at], 'must be two different nodes'];
}

function* antennaFindings(
  radio: RadioSpec,
  radios: readonly RadioSpec[],
  hasGnss: readonly boolean[],
): Findings {
  if (!radio.antenna) return;
  const { nodes = [], minAzimuthDeg = -Infinity, maxAzimuthDeg = Infinity } = radio.antenna;
  const { beamWidthDeg } = modelOf(radio);
  if (beamWidthDeg < 0.1 || beamWidthDeg > 180)
    yield [['antenna'], 'needs a beam to aim; give this radio a beamWidthDeg from 0.1 to 180'];
  if (minAzimuthDeg > maxAzimuthDeg)
    yield [['antenna', 'minAzimuthDeg'], 'must not be above maxAzimuthDeg'];
  const ends = radio.pairs?.flat() ?? [];
  const stranger = nodes.find((id) => !ends.includes(id));
  if (stranger) yield [['antenna', 'nodes'], `node ${stranger} is in none of this radio's pairs`];
  const steered = ends.filter((id) => isSteered(radio, id));
  const lost = steered.find((id) => hasGnss[id - 1] === false);
  if (lost) yield [['antenna'], `cannot be aimed by node ${lost}; remove its "gnss: false"`];
  const hears = (id: number, other: RadioSpec): boolean =>
    ((other.pairs?.flat() ?? other.nodes)?.includes(id) ?? true) && !isSteered(other, id);
  const deaf = steered.find((id) => !radios.some((other) => hears(id, other)));
  if (deaf)
    yield [['antenna'], `needs node ${deaf} to have a radio without one, to hear where others are`];
}

function* trafficFindings(traffic: TrafficSpec): Findings {
  if (traffic.type === 'csv') return;
  const { rateKbps, packetsPerS, startS = 0, stopS = Infinity } = traffic;
  if (!rateKbps && !packetsPerS) yield [['rateKbps'], 'is missing; set it or packetsPerS'];
  if (rateKbps && packetsPerS)
    yield [['packetsPerS'], 'cannot be used together with rateKbps; keep one'];
  if (stopS <= startS) yield [['stopS'], 'must be later than startS'];
  if (traffic.splits && traffic.copies === 2)
    yield [['copies'], 'cannot be used together with splits; keep one'];
  const pace = paceOf(traffic);
  const fullKbps = rateKbps ?? (8 * pace.packetBytes * pace.packetsPerS) / 1000;
  if (fullKbps > 0 && (traffic.minRateKbps ?? 0) > fullKbps)
    yield [['minRateKbps'], `must not be above the flow's rate, ${fullKbps} kbit/s`];
}

function* lonelyEnds(traffic: TrafficSpec, nodeCount: number): Findings {
  if (traffic.type === 'csv') return;
  const { from, to } = traffic;
  const ends = from && to ? new Set([from, to].flat()).size : nodeCount;
  if (ends < 2) yield [['to'], 'is the same node as from; a flow needs two'];
}

function* faultFindings(
  fault: FaultSpec,
  radios: readonly RadioSpec[],
  nodeCount: number,
): Findings {
  const { atS, everyS, untilS, forS, regular } = fault;
  if (regular && everyS === undefined)
    yield [['regular'], 'goes with everyS; set that to the time between two faults'];
  if (fault.type === 'partition' && new Set(fault.nodes).size === nodeCount)
    yield [['nodes'], 'leaves nobody on the other side; list only the nodes of one side'];
  if (untilS !== undefined && everyS === undefined)
    yield [['untilS'], 'goes with everyS; forS says how long one fault lasts'];
  else if (untilS !== undefined && untilS <= (atS ?? 0))
    yield [['untilS'], 'must be later than atS'];
  if (everyS !== undefined && forS === undefined && fault.type !== 'crash')
    yield [['forS'], 'is missing; a fault that comes again and again must also end'];
  if ('from' in fault && fault.from === fault.to)
    yield [['to'], 'is the same node as from; a link needs two'];
  const names = [...new Set(radios.map((radio) => modelOf(radio).name))];
  if ('radio' in fault && fault.radio && !names.includes(fault.radio))
    yield [['radio'], `must be one of this scenario's radios: ${names.join(', ')}`];
}

type NamingNodes = Partial<
  Record<'from' | 'to' | 'nodes' | 'pairs', number | number[] | number[][]>
>;

function* strangers(entry: NamingNodes, nodeCount: number): Findings {
  for (const key of ['from', 'to', 'nodes', 'pairs'] as const) {
    const stranger = [entry[key] ?? []].flat(2).find((id) => id > nodeCount);
    if (stranger) yield [[key], noSuchNode(stranger, nodeCount)];
  }
}

function* equipmentMistakes(radios: readonly RadioSpec[], nodeCount: number): Generator<Mistake> {
  const ids = Array.from({ length: nodeCount }, (_, at) => at + 1);
  const counts = new Map<number, number>();
  for (const { pairs, nodes = ids } of radios)
    for (const id of pairs?.flat() ?? new Set(nodes)) counts.set(id, (counts.get(id) ?? 0) + 1);
  const bare = ids.find((id) => !counts.has(id));
  if (bare) yield { path: ['radios'], problem: `node ${bare} has no radio; add it to one` };
  const laden = ids.find((id) => (counts.get(id) ?? 0) > MAX_RADIOS);
  if (laden)
    yield {
      path: ['radios'],
      problem: `node ${laden} has more than the limit of ${MAX_RADIOS} radios`,
    };
}
