import { clusterGrid, EFDCB_SCALE } from '../../../agent/lab/scenario/papers.js';
import { percent, plot, round, show } from './output.js';
import { cross, medians } from './pool.js';

const FAILURE_GAPS_MS = [300, 250, 200, 150, 100, 90, 80, 70, 60, 50, 40];
const OFFERED_KBPS = 6 * 100e3 * EFDCB_SCALE;
const PAIR = ['fdcb', 'efdcb'];

const run = (lists, fixed) =>
  medians(
    cross(lists).map(({ profile, ...setting }) => ({
      profile,
      ...setting,
      spec: clusterGrid({ ...setting, ...fixed }),
    })),
  );

/** Runs come in pairs, the baseline first. */
const paired = (runs) => runs.flatMap((one, at) => (at % 2 ? [[runs[at - 1], one]] : []));
const both = (pair, measure) => pair.map((one) => round(one[measure])).join(' / ');

export async function recovery() {
  const byRate = await run({ hopMs: [1, 5], everyMs: FAILURE_GAPS_MS, profile: PAIR });
  show(
    'Recovery, fdcb / efdcb',
    paired(byRate).map(([fdcb, efdcb]) => ({
      'hop ms': efdcb.hopMs,
      'failures/s': round(1000 / efdcb.everyMs),
      'from detection, ms': both([fdcb, efdcb], 'recoveryMs'),
      'whole pause, ms': both([fdcb, efdcb], 'pauseMs'),
      'drops from detection': both([fdcb, efdcb], 'lateDrops'),
      'all lost': both([fdcb, efdcb], 'lost'),
      met: efdcb.recoveryMs <= fdcb.recoveryMs / 2 && efdcb.lateDrops <= fdcb.lateDrops / 2,
    })),
  );
  const byLength = await run({ hops: [3, 5, 7, 9], profile: PAIR }, { everyMs: 300, hopMs: 5 });
  show(
    'Recovery by path length at 5 ms a hop, fdcb / efdcb',
    paired(byLength).map((pair) => ({ hops: pair[0].hops, ms: both(pair, 'recoveryMs') })),
  );

  const points = (runs) =>
    runs.map(({ profile, hops, everyMs, recoveryMs }) => ({
      profile,
      hops,
      'failures/s': 1000 / everyMs,
      'recovery, ms': recoveryMs,
    }));
  const atHop = (ms) =>
    points(byRate.filter(({ hopMs }) => hopMs === ms)).map((row) => ({
      ...row,
      profile: `${row.profile}, ${ms} ms`,
    }));
  plot('efdcb', [
    { rows: atHop(1), x: 'failures/s', y: 'recovery, ms' },
    { rows: atHop(5), x: 'failures/s', y: 'recovery, ms' },
    { rows: points(byLength), x: 'hops', y: 'recovery, ms' },
  ]);
}

export async function throughput() {
  const least = { efdcb: 0.9, auto: 0.97 };
  const stormy = await run(
    { hopMs: [1, 5], profile: [...PAIR, 'auto'] },
    { everyMs: 40, failingS: 8 },
  );
  show(
    'Throughput at 25 failures/s',
    stormy.map(({ hopMs, profile, failingKbps, deliveryRatio }) => ({
      hopMs,
      profile,
      'throughput %': percent(failingKbps / OFFERED_KBPS, 1),
      'delivered in the end %': percent(deliveryRatio, 1),
      ...(least[profile] && { met: failingKbps >= least[profile] * OFFERED_KBPS }),
    })),
  );
  const saturated = await run(
    { everyMs: [300, 100], profile: PAIR },
    { saturated: true, failingS: 5 },
  );
  show(
    'Sustained bandwidth when saturated, in Mbit/s at full scale',
    paired(saturated).map(([fdcb, efdcb]) => ({
      'failures/s': round(1000 / efdcb.everyMs),
      fdcb: round(fdcb.failingKbps / EFDCB_SCALE / 1000, 0),
      efdcb: round(efdcb.failingKbps / EFDCB_SCALE / 1000, 0),
      met: efdcb.failingKbps >= fdcb.failingKbps,
    })),
  );
}
