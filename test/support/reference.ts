import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';

export const referencePath = (name) =>
  fileURLToPath(new URL(`../reference/${name}`, import.meta.url));
const table = (name) => parse(readFileSync(referencePath(name)), { columns: true, cast: true });

export const CHAINS = table('chain-capacity.csv').filter(({ routing }) => routing === 'FIXED');
export const SCENARIOS = table('scenarios.csv');

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** One column of ns-2's runs of a scenario under one protocol. */
export function ns2Values(name, protocol, column) {
  const runs = table('results.csv').filter(
    ({ scenario, routing }) => scenario === name && routing === protocol,
  );
  return runs.map((run) => run[column]);
}

export const ns2Aodv = (name, column) => mean(ns2Values(name, 'AODV', column));

/** What ns-2's AODV gets through a chain that is offered 900 kbit/s. */
export function ns2ChainKbps(count) {
  const runs = table('chain-sweep.csv').filter(
    (run) => run.nodes === count && run.routing === 'AODV' && run.offered_kbps === 900,
  );
  return mean(runs.map((run) => run.goodput_kbps));
}

export function specOf({ movement_file, flows_file, duration_s }, qos = 'none') {
  return {
    durationS: duration_s,
    nodes: [{ type: 'ns2', file: referencePath(movement_file) }],
    radios: [{ preset: 'wavelan' }],
    traffic: [{ type: 'csv', file: referencePath(flows_file), qos }],
  };
}

/** Within 2 or 8 points of ns-2, and where that loses more than 1%, within half and twice its loss. */
export function agreesWithNs2(name, deliveryRatio) {
  const [theirs, ours] = [1 - ns2Aodv(name, 'delivery_ratio'), 1 - deliveryRatio];
  const tolerance = name.startsWith('waypoint50') ? 0.02 : 0.08;
  return (
    Math.abs(ours - theirs) <= tolerance &&
    (theirs <= 0.01 || (ours >= theirs / 2 && ours <= 2 * theirs))
  );
}

/** The arguments that make `forehop` replay a scenario. */
export function replay({ movement_file, flows_file, duration_s }, profile, seeds) {
  const files = ['--movement', referencePath(movement_file), '--flows', referencePath(flows_file)];
  return [
    'sim',
    ...files,
    ...`--duration ${duration_s} --radio wavelan --profile ${profile} --seed ${seeds} --json`.split(
      ' ',
    ),
  ];
}
