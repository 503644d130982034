// The simulator as a library, `forehop/sim`. firmware-docs/reference/scenarios.md shows how it is used.

// Scenarios and sweeps.
export { ConfigError } from '../daemon/input/yaml-file.js';
export { InputError } from '../daemon/support/errors.js';
export { renderReport } from './report/render.js';
export type { RunResult, Verdict } from './run/result.js';
export type { PacketRecord } from './run/ledger.js';
export { runScenario } from './run/run.js';
export type { RunOptions } from './run/run.js';
export { BUILT_IN } from './scenario/built-in.js';
export { LIMITS } from './scenario/limits.js';
export { checkScenario, loadScenario } from './scenario/load.js';
export type { Scenario } from './scenario/scenario.js';
export type { ScenarioSpec } from './scenario/schema.js';
export type { Settings } from './scenario/settings.js';
export type { Estimate } from './sweep/estimate.js';
export type { FinishedJob, Job } from './sweep/job.js';
export { planSweep } from './sweep/plan.js';
export type { Axes, PlannedRun, SweepRun } from './sweep/plan.js';
export { runSweep } from './sweep/pool.js';
export type { SweepOptions } from './sweep/pool.js';
export { summarize } from './sweep/summary.js';
export type { Summary } from './sweep/summary.js';

// A world built by hand.
export type { Channel } from '../../sim-hal/channel.js';
export { PRESETS } from '../../sim-hal/channel-model.js';
export type { ChannelModel, PresetName } from '../../sim-hal/channel-model.js';
export { countLinkChanges } from '../../sim-hal/mobility/link-changes.js';
export { following, standingAt } from '../../sim-hal/movement.js';
export type { Movement, Point, Track, Waypoint } from '../../sim-hal/movement.js';
export { PERFECT_GNSS } from '../../sim-hal/simulated-gnss.js';
export type { GnssError } from '../../sim-hal/simulated-gnss.js';
export { readNs2Movement } from './scenario/ns2-file.js';
export { Simulation } from './simulation/simulation.js';
export type { NodeSpec } from './simulation/simulation.js';

// Sizing a deployment. firmware-docs/reference/planning.md has the formulas.
export { bufferPackets } from '../protocol/support/sizing/buffer.js';
export type { BurstyFlows } from '../protocol/support/sizing/buffer.js';
export { quorumLoss, quorumSize } from '../protocol/support/sizing/quorum.js';
export type { QuorumDemand, QuorumRates } from '../protocol/support/sizing/quorum.js';
export type { Deployment } from './planning/deployment.js';
export { meanHops, meanNeighbors, strandedChance } from './planning/field.js';
export type { Field } from './planning/field.js';
export { linkBreakChance, meanRouteLifetimeS, medianRouteLifetimeS } from './planning/lifetime.js';
export type { Motion } from './planning/lifetime.js';
export { planDeployment } from './planning/plan.js';
export type { Plan, PlanWarning, RoutePlan } from './planning/plan.js';
export { directedSearchNodes, floodNodes, searchFailureChances } from './planning/search.js';
export type { Search } from './planning/search.js';

// Checking a driver.
export type { Emulator, RadioBench } from '../../sim-hal/devices/emulator.js';
export { emulatedPair } from './conformance/pair.js';
export type { DriverPair, EmulatedPair, Mishaps } from './conformance/pair.js';
export { CONFORMANCE } from './conformance/suite.js';
export type { ConformanceCase } from './conformance/suite.js';
export type { DeviceKit } from './devices/kit.js';
export { KITS } from './devices/kits.js';

// What an application deals in.
export type { FlowEvent, MeshEvent } from '../protocol/support/events.js';
export type { Datagram } from '../protocol/dataplane/datagram.js';
export type { MeshNode } from '../protocol/mesh-node.js';
export type { ProfileName } from '../protocol/profiles/catalog.js';
export type { FlowHandle } from '../protocol/traffic/session.js';
export type { FlowRequest } from '../protocol/traffic/flow-request.js';
