// The experiments of the papers. firmware-docs/internals/papers.md says where each differs from its paper.
import type { NamedScenario } from './scenario.js';
import type { RadioSpec } from './schema.js';

/** EFDCB's rates are simulated at this share, and its packets at 1,250 bytes. Times are as they are. */
export const EFDCB_SCALE = 1 / 20;
const ROWS = 6;

/** Ten rates from 0.2 to 2 kbit/s stand for the paper's uniform draw. */
export function tdrField(durationS: number): NamedScenario {
  return {
    name: 'tdr',
    description: "The TDR paper's field: 60 nodes at up to 10 m/s, with slow reserved sessions",
    durationS,
    nodes: [
      { type: 'tdr', count: 60, widthM: 1500, heightM: 1000, speeds: 'uniform', meanSpeedMps: 5 },
    ],
    radios: [{ preset: 'ideal', rangeM: 300, shared: false, reservableKbps: 10 }],
    traffic: Array.from({ length: 10 }, (_, at) => ({
      type: 'poisson',
      everyS: 60,
      meanDurationS: 180,
      rateKbps: (at + 1) / 5,
      packetBytes: 50,
      startS: 5,
      stopS: durationS - 5,
      qos: 'fixed',
    })),
  };
}

export interface ClusterRun {
  readonly hops?: number;
  readonly hopMs?: number;
  /** Between two failures. */
  readonly everyMs?: number;
  readonly saturated?: boolean;
  readonly failingS?: number;
  readonly scale?: number;
}

/** Six rows of nodes, each with a beam to its eight neighbours. Flows run along the rows. */
export function clusterGrid(run: ClusterRun = {}): NamedScenario {
  const { hops = 7, everyMs = 200, saturated, failingS = 3, scale = EFDCB_SCALE } = run;
  const columns = hops + 1;
  const ids = Array.from({ length: ROWS * columns }, (_, at) => at + 1);
  const relays = ids.filter((id) => ((id - 1) % columns) % hops > 0);
  const [startS, atS, stopS] = [12, 13, 13 + failingS];
  const stream = { type: 'constant', packetBytes: 1250, startS, stopS, qos: 'fixed' } as const;
  const ratesKbps = (saturated ? [100e3, 150e3] : [100e3]).map((kbps) => kbps * scale);
  const failures = { atS, untilS: stopS, everyS: everyMs / 1000, regular: true, forS: 0.2 };
  return {
    name: saturated ? 'efdcb-saturated' : 'efdcb',
    description: saturated
      ? "The EFDCB thesis's second phase: more flows than fit, while relays fail"
      : "The EFDCB thesis's first phase: six fast flows over beams, while relays fail",
    durationS: stopS + 1,
    nodes: [{ type: 'grid', count: ids.length, columns, spacingM: 200 }],
    radios: gridRadios(ids, columns, (saturated ? 100e6 : 200e6) * scale, run.hopMs ?? 1),
    traffic: ids
      .filter((id) => id % columns === 1)
      .flatMap((from) =>
        ratesKbps.map((rateKbps) => ({
          ...stream,
          from,
          to: from + hops,
          rateKbps,
          splits: saturated,
        })),
      ),
    faults: [{ type: 'crash', nodes: relays, ...failures }],
  };
}

function gridRadios(
  ids: number[],
  columns: number,
  bitrateBps: number,
  delayMs: number,
): RadioSpec[] {
  const columnOf = (id: number): number => (id - 1) % columns;
  const pairs = ids.flatMap((id) =>
    [1, columns - 1, columns, columns + 1]
      .map((step) => id + step)
      .filter((other) => other <= ids.length && Math.abs(columnOf(other) - columnOf(id)) <= 1)
      .map((other) => [id, other]),
  );
  return [
    { preset: 'ideal', name: 'control', role: 'control', rangeM: 300, bitrateBps: 54e6, delayMs },
    // Nobody moves, so the beams need no aiming.
    { preset: 'directional', role: 'data', bitrateBps, beamWidthDeg: 360, delayMs, pairs },
  ];
}

export function aqaChain(count: number): NamedScenario {
  return {
    name: 'aqa-chain',
    description: "The AQA-AODV paper's chain: an adaptive flow asks for more than it can carry",
    durationS: 80,
    nodes: [{ type: 'line', count, spacingM: 200 }],
    radios: [{ preset: 'wavelan' }],
    traffic: [
      {
        type: 'constant',
        from: 1,
        to: count,
        rateKbps: 900,
        packetBytes: 1000,
        startS: 10,
        stopS: 70,
        qos: 'adaptive',
      },
    ],
  };
}

export const AQA_FIELD: NamedScenario = {
  name: 'aqa-field',
  description: "The AQA-AODV paper's field: 30 slow nodes and one adaptive flow",
  durationS: 150,
  nodes: [{ type: 'waypoint', count: 30, widthM: 1000, heightM: 1000, maxSpeedMps: 3, pauseS: 20 }],
  radios: [{ preset: 'wavelan' }],
  traffic: [
    {
      type: 'constant',
      from: 3,
      to: 2,
      rateKbps: 900,
      packetBytes: 1000,
      startS: 10,
      stopS: 140,
      qos: 'adaptive',
    },
  ],
};
