import { percent, round, show } from './output.js';
import { cross, runAll } from './pool.js';

const PAIRS = 50;
const SEEDS = Array.from({ length: 20 }, (_, at) => at + 1);

export async function cedar() {
  const rows = [];
  for (const waves of [false, true]) {
    const runs = await runAll(
      cross({ kind: ['cedar'], pairs: [PAIRS], waves: [waves], seed: SEEDS }),
    );
    const total = (key) => runs.reduce((sum, run) => sum + run[key], 0);
    const [stretch, share] = [total('hops') / total('shortest'), total('admitted') / total('best')];
    rows.push({
      waves,
      'core nodes': round(total('core') / runs.length),
      'paths found': total('found'),
      'mean hops': round(total('hops') / runs.length, 2),
      shortest: round(total('shortest') / runs.length, 2),
      admitted: total('admitted'),
      'all-knowing': total('best'),
      '%': percent(share, 1),
      'worst graph %': percent(Math.min(...runs.map((run) => run.admitted / run.best)), 1),
      ...(waves && {
        met:
          total('found') === PAIRS * runs.length &&
          stretch <= 1.1 &&
          share >= 0.9 &&
          total('admitted') > rows[0].admitted,
      }),
    });
  }
  show(`CEDAR on ${SEEDS.length} random graphs`, rows);
}
