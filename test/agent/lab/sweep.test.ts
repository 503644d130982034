import { parse } from 'csv-parse/sync';
import { afterAll, describe, expect, it } from 'vitest';
import { ProgressBar } from '../../../agent/cli/sim/progress-bar.js';
import {
  loadScenario,
  planSweep,
  renderReport,
  runSweep,
  summarize,
} from '../../../agent/lab/index.js';
import { runsCsv, summaryCsv } from '../../../agent/lab/sweep/csv.js';
import { estimate } from '../../../agent/lab/sweep/estimate.js';
import { makePart, mergeParts, shareOf } from '../../../agent/lab/sweep/shards.js';
import { Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

const planOf = (axes, durationS = 6) =>
  planSweep(
    (settings) => loadScenario('relay-crash', { durationS, name: '=1+1, "a"', ...settings }),
    axes,
  );
const AXES = {
  profiles: ['auto', 'aodv'],
  seeds: [1, 2],
  values: { 'radios.0.sensitivityDbm': [-82, -80] },
};
const plan = planOf(AXES);
const runs = await runSweep(plan, { threads: 1 });

describe('an estimate', () => {
  it.each([
    [2, 12.706],
    [11, 2.228],
    [12, 2.201],
    [31, 2.042],
    [121, 1.98],
  ])("of %i values uses Student's t", (count, t) => {
    // These have the mean 1 and a standard error of 1.
    const { mean, ci95 } = estimate([count, ...Array(count - 1).fill(0)]);
    expect(mean).toBe(1);
    expect(ci95).toBeCloseTo(t, 3);
  });

  it('has no interval for one value, and no mean for none', () => {
    expect([estimate([3]), estimate([])]).toEqual([
      { mean: 3, ci95: null },
      { mean: null, ci95: null },
    ]);
  });
});

describe('a sweep', () => {
  it('gives the same on worker threads, and tells its progress', async () => {
    const shares = [];
    expect(await runSweep(plan, { threads: 2, onProgress: (share) => shares.push(share) })).toEqual(
      runs,
    );
    expect(shares).toEqual(shares.toSorted((a, b) => a - b));
    expect(shares.at(-1)).toBeCloseTo(1);
  });

  it('fails when a worker does', async () => {
    const broken = { ...plan[1], scenario: { ...plan[1].scenario, radios: null } };
    await expect(runSweep([plan[0], broken], { threads: 2 })).rejects.toThrow(
      'profile auto failed with seed 2',
    );
  });

  it('averages over the seeds only', () => {
    const summaries = summarize(runs);
    expect(
      summaries.map(({ profile, settings, seeds }) =>
        [profile, ...Object.values(settings), ...seeds].join(),
      ),
    ).toEqual(['auto,-82,1,2', 'aodv,-82,1,2', 'auto,-80,1,2', 'aodv,-80,1,2']);
    expect(summaries[1].routingBytes.mean).toBe(
      (runs[2].result.routingBytes + runs[3].result.routingBytes) / 2,
    );
  });

  it('keeps control characters out of CSV', () => {
    const [run] = runs;
    const odd = [{ ...run, result: { ...run.result, scenario: '\t=a\u001b[2J' } }];
    for (const write of [summaryCsv, runsCsv])
      expect(parse(write(odd), { columns: true })[0].scenario).toBe("' =a [2J");
  });

  it('keeps its values apart in a report', () => {
    const [, data] = /id="runs">(.*?)<\/script>/s.exec(renderReport('sweep', runs));
    expect([...new Set(JSON.parse(data).map(({ label }) => label))]).toEqual([
      'radios.0.sensitivityDbm=-82',
      'radios.0.sensitivityDbm=-80',
    ]);
  });

  it('keeps text as text and numbers as numbers in CSV', () => {
    const [summaries, each] = [summaryCsv, runsCsv].map((write) =>
      parse(write(runs), { columns: true }),
    );
    expect([summaries.length, each.length]).toEqual([4, 8]);
    expect(summaries[0]).toMatchObject({
      scenario: `'=1+1, "a"`,
      'radios.0.sensitivityDbm': '-82',
      runs: '2',
      sent: '98',
      sentCi95: '0',
    });
  });

  it('is refused when too large', () => {
    const seeds = Array.from({ length: 30_000 }, (_, seed) => seed);
    expect(() => planOf({ ...AXES, seeds })).toThrow('120000 runs; the limit is 100000');
  });
});

describe('parts of a sweep', () => {
  function part(number, { of = plan, count = 3, keep = Infinity } = {}) {
    const shard = { number, count };
    return JSON.stringify(makePart(of, shard, shareOf(runs, shard).slice(0, keep)));
  }
  const merge = (...texts) => mergeParts(texts.map((text, at) => workspace.write(`p${at}`, text)));

  it('merge in any order, also from one file', () => {
    expect(merge(part(3), `${part(1)}\n${part(2)}\n`)).toEqual(runs);
  });

  it.each([
    ['missing', [part(1), part(3)], 'missing 1 of 3 parts; run --shard 2/3'],
    ['doubled', [part(1), part(2), part(3), part(2)], /p3:1: part 2\/3 is also in .*p1:1/],
    [
      'of another scenario',
      [part(1), part(2, { of: planOf(AXES, 7) })],
      'p1:1: is not of the same sweep',
    ],
    [
      'of other seeds',
      [part(1), part(2, { of: planOf({ ...AXES, seeds: [3, 4] }) })],
      'is not of the same sweep',
    ],
    ['split otherwise', [part(1), part(2, { count: 2 })], 'is not of the same sweep'],
    ['cut short', [part(1), part(2).slice(0, -9)], 'p1:1: is not a whole part'],
    ['short of a run', [part(1), part(2), part(3, { keep: 1 })], "each of the sweep's 8 runs once"],
  ])('are noticed when %s', (_, texts, message) => expect(() => merge(...texts)).toThrow(message));
});

describe('the progress bar', () => {
  it('is drawn on a terminal only', () => {
    const [terminal, pipe] = [true, false].map((isTTY) => {
      let text = '';
      new ProgressBar({ isTTY, write: (more) => (text += more) }, 8).show(0.25);
      return text;
    });
    expect(terminal).toMatch(/\[#{6}\.{18}\] 25% of 8 runs/);
    expect(pipe).toBe('');
  });
});
