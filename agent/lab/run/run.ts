import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import type { ProfileName } from '../../protocol/profiles.js';
import type { RunResult } from '../result.js';
import { MAX_SEED } from '../scenario/limits.js';
import type { Scenario } from '../scenario/scenario.js';
import { Simulation } from '../simulation.js';
import { Faults } from './faults.js';
import { planFlows } from './flow-plan.js';
import type { PacketRecord } from './ledger.js';
import { Meter } from './meter.js';
import { Source } from './source.js';
import { buildWorld } from './world.js';

const PROGRESS_STEPS = 100;

export interface RunOptions {
  /** These two are the scenario's own by default. */
  readonly profile?: ProfileName;
  readonly seed?: number;
  /** Called before any node starts: the place to add an application or an observer. */
  readonly prepare?: (sim: Simulation) => void;
  /** Called at the end, with what became of each packet. */
  readonly inspect?: (packets: Iterable<PacketRecord>) => void;
  /** Hears what share of the run is done. */
  readonly onProgress?: (share: number) => void;
}

/** One run. Movement, traffic and faults depend on the seed alone, so profiles meet the same ones. */
export function runScenario(scenario: Scenario, options: RunOptions = {}): RunResult {
  const { profile = scenario.profile, seed = scenario.seed } = options;
  const { name, durationS } = scenario;
  if (!scenario.faults || !scenario.traffic)
    throw new TypeError('scenario must come from loadScenario or checkScenario');
  if (!Number.isInteger(seed) || seed < 0 || seed > MAX_SEED)
    throw new RangeError(`seed must be a whole number from 0 to ${MAX_SEED}, not ${seed}`);
  const [sim, random] = [new Simulation(seed), new SeededRandom(seed)];
  const flows = planFlows(scenario, random.fork('traffic'));
  const meter = new Meter(sim, {
    startMs: flows.reduce((first, { startMs }) => Math.min(first, startMs), Infinity),
    stopMs: flows.reduce((last, { stopMs }) => Math.max(last, stopMs), 0),
  });
  options.prepare?.(sim);

  const faults = new Faults(
    sim,
    buildWorld(sim, scenario, profile, random.fork('movement')),
    durationS,
  );
  scenario.faults.forEach((fault, index) => faults.schedule(fault, random.fork(`fault ${index}`)));
  for (const flow of flows) new Source(sim, meter.ledger, flow).start();

  for (let step = 1; step <= PROGRESS_STEPS; step++) {
    sim.run((1000 * durationS * step) / PROGRESS_STEPS - sim.clock.nowMs());
    options.onProgress?.(step / PROGRESS_STEPS);
  }
  const measures = meter.finish();
  options.inspect?.(meter.ledger.packets());
  return { scenario: name, profile, seed, nodes: sim.ids.length, durationS, ...measures };
}
