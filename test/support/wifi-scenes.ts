// The scenes by which a mesh is judged on Wi-Fi, in virtual time. firmware-docs/internals/simulator.md
// describes them.
import { Simulation } from '../../agent/lab/simulation/simulation.js';
import type { NodeSpec } from '../../agent/lab/simulation/simulation.js';
import type { MeshEvent } from '../../agent/protocol/support/events.js';
import { OFDM_WIFI } from '../../sim-hal/channel-model.js';
import type { ChannelModel } from '../../sim-hal/channel-model.js';
import type { Channel } from '../../sim-hal/channel.js';
import { following, standingAt } from '../../sim-hal/movement.js';
import type { Movement, Point } from '../../sim-hal/movement.js';
import { ipOverMesh } from './ip-network.js';
import type { IpNetwork } from './ip-network.js';
import { startTransfer } from './tcp.js';
import type { TcpOptions, Transfer } from './tcp.js';
import { drawField, reachable, STEP_MS } from './wifi-fields.js';
import { KERNEL_FRAMING, Oracle } from './wifi-oracle.js';
import { Calls, pinger, quantile } from './wifi-traffic.js';
import type { Call, CallMeasures } from './wifi-traffic.js';

/** 18 dBm, less 40 dB in the first metre, falls to -88 dBm at this range. */
export const SCENE_WIFI: ChannelModel = { ...OFDM_WIFI, rangeM: 158.5 };

const SETTLE_MS = 12_000;
const MEASURED_MS = 30_000;
/** Calls run this long before they are measured, and are given this long to arrive. */
const WARM_UP_MS = 3000;
const DRAIN_MS = 4000;
/** Only a frame that carries a call's datagram is longer than this. */
const SMALL_FRAME_BYTES = 128;

export interface SceneOptions {
  /** It picks the field, the movement and every other draw. 1 by default. */
  readonly seed?: number;
  /** Routes by true place, with no agents. */
  readonly isOracle?: boolean;
  readonly model?: Partial<ChannelModel>;
  readonly node?: Partial<NodeSpec>;
  /** Without ECN by default, as Linux does not ask for it. */
  readonly tcp?: TcpOptions;
  readonly settleMs?: number;
  /** How long `rest`, `roam` and `busy` are measured. `hop` and `chain` take half of it. */
  readonly measuredMs?: number;
  /** Called when the nodes have been added, before any time has passed. */
  readonly prepare?: (stage: Stage) => void;
}

export interface Stage {
  /** Under the oracle it has no nodes. */
  readonly sim: Simulation;
  readonly channel: Channel;
  readonly network: IpNetwork;
  readonly events: { readonly atMs: number; readonly node: number; readonly event: MeshEvent }[];
  placeOf(id: number, atMs: number): Point;
  crash(id: number): void;
}

export interface AirMeasures {
  /** The sum over all nodes, so it may pass 100. */
  readonly airtimePercent: number;
  readonly framesPerS: number;
  readonly retriesPerS: number;
  readonly failuresPerS: number;
}

export interface Measures extends AirMeasures, Partial<CallMeasures> {
  readonly goodputMbps?: number;
  readonly loadedRttMs?: number;
  readonly idleRttMs?: number;
}

export interface SceneRun extends Stage {
  readonly measures: Measures;
  readonly measuredFromMs: number;
  readonly calls?: readonly Call[];
  readonly transfer?: Transfer;
  /** The relay that `cut` silenced. */
  readonly victim?: number;
}

export const SCENES = {
  rest: (options) => field(options, 'rest'),
  roam: (options) => field(options, 'roam'),
  busy: (options) => field(options, 'busy'),
  cut,
  hop: (options) => line(options, 2, 30),
  chain: (options) => line(options, 4, 90),
} satisfies Record<string, (options: SceneOptions) => SceneRun>;

export type SceneName = keyof typeof SCENES;

export function runScene(name: SceneName, options: SceneOptions = {}): SceneRun {
  return SCENES[name](options);
}

/** Starts nodes 1, 2, … and lets them settle. */
function setStage(options: SceneOptions, movements: readonly Movement[]): Stage {
  const { seed = 1, isOracle, model, settleMs = SETTLE_MS } = options;
  const sim = new Simulation(seed);
  const channel = sim.addChannel({ ...SCENE_WIFI, ...(isOracle && KERNEL_FRAMING), ...model });
  const oracle = isOracle ? new Oracle(sim.clock, channel, movements) : undefined;
  const stage: Stage = {
    sim,
    channel,
    network: oracle ?? ipOverMesh(sim),
    events: [],
    placeOf: (id, atMs) => (movements[id - 1] as Movement)(atMs),
    crash: (id) => (oracle ?? sim).crash(id),
  };
  sim.started.on((node) =>
    node.onEvent((event) => stage.events.push({ atMs: sim.clock.nowMs(), node: node.id, event })),
  );
  for (const [at, movement] of oracle ? [] : movements.entries())
    sim.addNode({ gnss: false, ...options.node, id: at + 1, movement, radios: [{ channel }] });
  options.prepare?.(stage);
  sim.run(settleMs);
  return stage;
}

function runMetered({ sim, channel: { usage } }: Stage, durationMs: number): AirMeasures {
  const before = { ...usage };
  sim.run(durationMs);
  const perMs = (key: keyof typeof usage): number => (usage[key] - before[key]) / durationMs;
  return {
    airtimePercent: 100 * perMs('airtimeMs'),
    framesPerS: 1000 * perMs('frames'),
    retriesPerS: 1000 * perMs('retries'),
    failuresPerS: 1000 * perMs('failures'),
  };
}

function download({ network }: Stage, from: number, to: number, { tcp }: SceneOptions): Transfer {
  return startTransfer(network, from, to, { usesEcn: false, ...tcp });
}

/** Four calls cross twelve nodes. Only what is sent while a path of sound links exists is counted. */
function field(options: SceneOptions, name: 'rest' | 'roam' | 'busy'): SceneRun {
  const { seed = 1, settleMs = SETTLE_MS, measuredMs = MEASURED_MS } = options;
  const measuredFromMs = settleMs + WARM_UP_MS;
  const steps = drawField(seed, measuredMs, name !== 'rest');
  const starts = (steps[0] as Point[]).map(({ x }, at) => ({ x, id: at + 1 }));
  const movements = starts.map(({ id }) =>
    following(
      steps.map((places, step) => ({
        ...(places[id - 1] as Point),
        atMs: measuredFromMs + step * STEP_MS,
      })),
    ),
  );
  const westToEast = starts.toSorted((a, b) => a.x - b.x);
  const pair = (from: number, to: number): [number, number] =>
    [from, to].map((rank) => westToEast[rank]?.id) as [number, number];

  const stage = setStage(options, movements);
  const calls = new Calls(stage.network, [pair(0, 11), pair(10, 1), pair(2, 9), pair(8, 3)], 20);
  stage.sim.run(WARM_UP_MS);
  const transfer = name === 'busy' ? download(stage, ...pair(1, 11), options) : undefined;
  const air = runMetered(stage, measuredMs);
  transfer?.stop();
  calls.stop();
  stage.sim.run(DRAIN_MS);

  const heard = calls.measure(({ from, to }, sentAtMs) => {
    const places = steps[Math.floor((sentAtMs - measuredFromMs) / STEP_MS)];
    const isMeasured = sentAtMs < measuredFromMs + measuredMs;
    return isMeasured && !!places && reachable(places, from - 1).has(to - 1);
  });
  const measures = { ...heard, ...air, ...(transfer && { goodputMbps: transfer.goodputMbps() }) };
  return { ...stage, measures, measuredFromMs, calls: calls.calls, transfer };
}

/** The busiest relay of a 2 x 5 ladder goes silent under 100 datagrams a second. */
function cut(options: SceneOptions): SceneRun {
  const ladder = Array.from({ length: 10 }, (_, at) => ({ x: 90 * (at >> 1), y: 40 * (at % 2) }));
  const stage = setStage(options, ladder.map(standingAt));
  const { sim } = stage;
  const calls = new Calls(stage.network, [[1, 10]], 10);
  sim.run(6000);
  const victim = findBusiest(stage, [3, 4, 5, 6, 7, 8], 500);
  const measuredFromMs = sim.clock.nowMs();
  stage.crash(victim);
  const air = runMetered(stage, 20_000);
  calls.stop();
  sim.run(DRAIN_MS);
  // What was on its way when the relay died counts too.
  const heard = calls.measure((_, sentAtMs) => sentAtMs >= measuredFromMs - 100);
  return { ...stage, measures: { ...heard, ...air }, measuredFromMs, calls: calls.calls, victim };
}

function findBusiest({ sim, channel }: Stage, relays: number[], durationMs: number): number {
  const [{ tap }, senders] = [channel, [] as number[]];
  channel.tap = (frame, from, to) => {
    if (to !== undefined && frame.length > SMALL_FRAME_BYTES) senders.push(from);
    tap?.(frame, from, to);
  };
  sim.run(durationMs);
  channel.tap = tap;
  const framesOf = (id: number): number => senders.filter((sender) => sender === id).length;
  return relays.reduce((busiest, id) => (framesOf(id) > framesOf(busiest) ? id : busiest));
}

/** TCP from one end of a line to the other, with pings during it and after it. */
function line(options: SceneOptions, nodes: number, apartM: number): SceneRun {
  const durationMs = (options.measuredMs ?? MEASURED_MS) / 2;
  const places = Array.from({ length: nodes }, (_, at) => ({ x: apartM * at, y: 0 }));
  const stage = setStage(options, places.map(standingAt));
  const { sim } = stage;
  const measuredFromMs = sim.clock.nowMs();
  const ping = pinger(stage.network, 1, nodes);
  const transfer = download(stage, 1, nodes, options);
  const loadedMs = ping(durationMs - 3000);
  const air = runMetered(stage, durationMs);
  transfer.stop();
  sim.run(3000);
  const idleMs = ping(3000);
  sim.run(3000 + DRAIN_MS);
  const measures = {
    goodputMbps: transfer.goodputMbps(),
    loadedRttMs: quantile(loadedMs, 0.5),
    idleRttMs: quantile(idleMs, 0.5),
    ...air,
  };
  return { ...stage, measures, measuredFromMs, transfer };
}
