// The file of finished runs, one line of JSON each, and the tables that sum them up.
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { markdownTable, mean, median } from '../support/figures.js';
import type { Row } from '../support/figures.js';
import type { Measures, Run } from './plan.js';

const DAEMON_NAMES = { forehop: 'Forehop', tuned: 'babeld, tuned', babeld: 'babeld, default' };
const CALLS = { lostPercent: 'Lost, %', latePercent: 'Late, %', airtimePercent: 'Airtime, %' };
const TCP = { tcpMbps: 'TCP, Mbit/s' };
const TABLES = [
  {
    title: 'Four calls among twelve nodes (means)',
    scenes: ['rest', 'roam', 'busy'],
    summary: mean,
    columns: { ...CALLS, ...TCP },
  },
  {
    title: 'A relay goes silent (medians)',
    scenes: ['cut'],
    summary: median,
    columns: { lost: 'Lost', lostPercent: 'Lost, %', dropoutMs: 'Dropout, ms' },
    highest: { lost: 'Most lost' },
  },
  {
    title: 'TCP along a line (means)',
    scenes: ['hop', 'chain'],
    summary: mean,
    columns: {
      ...TCP,
      loadedRoundTripMs: 'Loaded round trip, ms',
      idleRoundTripMs: 'Idle round trip, ms',
    },
  },
];

export class Results {
  private readonly byRun = new Map<string, Measures>();

  constructor(private readonly file: string) {
    mkdirSync(dirname(file), { recursive: true });
    const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
    // A line that an interruption cut short is skipped, and must not swallow the next one.
    if (text && !text.endsWith('\n')) appendFileSync(file, '\n');
    for (const line of text.split('\n').filter(Boolean)) {
      try {
        const { run, measures } = JSON.parse(line);
        this.byRun.set(JSON.stringify(run), measures);
      } catch {
        console.error(`Skipping a broken line of ${file}.`);
      }
    }
  }

  of(run: Run): Measures | undefined {
    return this.byRun.get(JSON.stringify(run));
  }

  add(run: Run, measures: Measures): void {
    appendFileSync(this.file, `${JSON.stringify({ run, measures })}\n`);
    this.byRun.set(JSON.stringify(run), measures);
  }

  /** Has a row for each scene and daemon among these runs. */
  markdown(runs: readonly Run[]): string {
    const daemons = [...new Set(runs.map(({ daemon }) => daemon))];
    return TABLES.flatMap((table) => {
      const rows = table.scenes.flatMap((scene) =>
        daemons.flatMap<Row>(
          (daemon) =>
            this.rowOf(
              table,
              runs.filter((run) => run.scene === scene && run.daemon === daemon),
            ) ?? [],
        ),
      );
      return rows.length > 0 ? `${table.title}\n\n${markdownTable(rows)}` : [];
    }).join('\n\n');
  }

  private rowOf(
    { summary, columns, highest }: (typeof TABLES)[number],
    runs: readonly Run[],
  ): Row | undefined {
    const [first] = runs;
    if (!first) return undefined;
    const finished = runs.flatMap<Measures>((run) => this.of(run) ?? []);
    const name = `${DAEMON_NAMES[first.daemon]}${first.rssi === false ? ', no RSSI' : ''}`;
    const row: Row = { Scene: `\`${first.scene}\``, Daemon: name, Runs: finished.length };
    // One run without a figure, as when no ping came back, leaves the whole cell without one.
    const valuesOf = (key: string): number[] => finished.map((measures) => measures[key] ?? NaN);
    for (const [key, head] of Object.entries(columns)) row[head] = summary(valuesOf(key));
    for (const [key, head] of Object.entries(highest ?? {})) row[head] = Math.max(...valuesOf(key));
    return row;
  }
}
