import { appendFileSync } from 'node:fs';
import { afterAll, expect, it, vi } from 'vitest';
import { Workspace } from '../../support/processes.js';
import { judgeCalls } from './calls.js';
import type { Run } from './plan.js';
import { Results } from './results.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

it('counts the lost as late, and ends a dropout where nothing is judged', () => {
  const delaysMs = [5, 151, Infinity, Infinity, 900, 150];
  const datagrams = delaysMs.map((delayMs, at) => ({ sentAtMs: 20 * at, delayMs }));
  const measures = judgeCalls([{ datagrams, duplicates: 0 }], 20, (sentAtMs) => sentAtMs !== 60);
  expect(measures).toMatchObject({ sent: 5, lostPercent: 20, latePercent: 60, dropoutMs: 40 });
});

it('resumes from a file that was cut short, and keeps builds apart', () => {
  const file = workspace.path('results.jsonl');
  const cut = (seed: number, code = 'one'): Run => ({
    scene: 'cut',
    daemon: 'forehop',
    seed,
    fading: true,
    slowdown: 3,
    code,
  });
  const warning = vi.spyOn(console, 'error').mockImplementation(() => {});
  new Results(file).add(cut(1), { lost: 0 });
  appendFileSync(file, '{"run":');
  new Results(file).add(cut(2), { lost: 90 });
  new Results(file).add(cut(3), { lost: 3 });
  const results = new Results(file);
  warning.mockRestore();
  expect(results.of(cut(1, 'another'))).toBeUndefined();
  expect(results.markdown([1, 2, 3, 4].map((seed) => cut(seed))).replace(/ +/g, ' ')).toContain(
    '| `cut` | Forehop | 3 | 3 | - | - | 90 |',
  );
});
