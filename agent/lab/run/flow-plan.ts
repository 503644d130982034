import { exponential, pick } from '../../../sim-hal/mobility/draws.js';
import type { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { treatmentIn } from '../../protocol/dataplane/treatment.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import { countNodes, paceOf, spanOf } from '../scenario/scenario.js';
import type { Pace, Scenario, Traffic } from '../scenario/scenario.js';

/** One flow of a run, with whatever was left to chance decided. */
export interface FlowPlan
  extends Pace, Pick<Traffic, 'qos' | 'minRateKbps' | 'maxDelayMs' | 'maxLoss' | 'splits'> {
  readonly treatment: Treatment;
  readonly from: number;
  readonly to: number;
  readonly startMs: number;
  readonly stopMs: number;
  readonly bursts?: { readonly onMs: number; readonly offMs: number };
}

export function planFlows(scenario: Scenario, random: SeededRandom): FlowPlan[] {
  const ids = Array.from({ length: countNodes(scenario.nodes) }, (_, at) => at + 1);
  return scenario.traffic.flatMap((traffic, index): FlowPlan[] => {
    const { qos, minRateKbps, maxDelayMs, maxLoss, splits } = traffic;
    const { startS, stopS } = spanOf(traffic, scenario.durationS);
    const common = {
      qos,
      minRateKbps,
      maxDelayMs,
      maxLoss,
      splits,
      treatment: treatmentIn(traffic),
      ...paceOf(traffic),
      startMs: 1000 * startS,
      stopMs: 1000 * stopS,
    };
    if (startS >= stopS) return [];
    if (traffic.type === 'poisson')
      return [...arrivals(traffic, common, ids, random.fork(`${index}`))];
    const bursts =
      traffic.type === 'bursts'
        ? { onMs: 1000 * traffic.onS, offMs: 1000 * traffic.offS }
        : undefined;
    return [{ ...common, from: traffic.from, to: traffic.to, bursts }];
  });
}

function* arrivals(
  traffic: Extract<Traffic, { type: 'poisson' }>,
  common: Omit<FlowPlan, 'from' | 'to'>,
  ids: readonly number[],
  random: SeededRandom,
): Generator<FlowPlan> {
  const { from: sources = ids, to: sinks = ids, everyS, meanDurationS } = traffic;
  const gapMs = (): number => exponential(random, 1000 * everyS);
  for (let startMs = common.startMs + gapMs(); startMs < common.stopMs; startMs += gapMs()) {
    let [from, to] = [0, 0];
    while (from === to) [from, to] = [pick(random, sources), pick(random, sinks)];
    const stopMs = Math.min(common.stopMs, startMs + exponential(random, 1000 * meanDurationS));
    yield { ...common, from, to, startMs, stopMs };
  }
}
