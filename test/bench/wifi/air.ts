// Talks to the channel program. Its commands are listed in channel/main.cc.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Workspace } from '../../support/processes.js';
import { sum } from '../support/figures.js';

const ANSWER_MS = 30_000;
const POLL_MS = 2;

export interface Vector {
  readonly x: number;
  readonly y: number;
}

type Count = 'frames' | 'dataUnicasts' | 'retries' | 'failures' | 'refusedByHost' | 'airtimeUs';

/** Everything counts from the start of the simulation. */
export interface Totals {
  readonly atUs: number;
  readonly behindUs: number;
  readonly nodes: readonly Record<Count, number>[];
}

export class Air {
  private linesRead = 0;

  constructor(private readonly program: ReturnType<Workspace['start']>) {}

  async ready(): Promise<void> {
    await this.nextLine();
  }

  start(): void {
    this.command('start');
  }

  move(id: number, placeM: Vector, velocityMps: Vector = { x: 0, y: 0 }): void {
    this.command('move', id, placeM.x, placeM.y, velocityMps.x, velocityMps.y);
  }

  silence(id: number): void {
    this.command('silence', id);
  }

  async totals(): Promise<Totals> {
    this.command('totals');
    return JSON.parse(await this.nextLine());
  }

  /** Tells what all nodes together sent during `work`, and whether the simulation kept up. */
  async meter(work: () => Promise<void>): Promise<Record<string, number>> {
    const before = await this.totals();
    await work();
    const after = await this.totals();
    const elapsedUs = after.atUs - before.atUs;
    const total = ({ nodes }: Totals, count: Count): number =>
      sum(nodes.map((node) => node[count]));
    const growth = (count: Count): number => total(after, count) - total(before, count);
    return {
      airtimePercent: (100 * growth('airtimeUs')) / elapsedUs,
      framesPerS: (1e6 * growth('frames')) / elapsedUs,
      retriesPerS: (1e6 * growth('retries')) / elapsedUs,
      failuresPerS: (1e6 * growth('failures')) / elapsedUs,
      refusedByHosts: growth('refusedByHost'),
      behindPercent: (100 * (after.behindUs - before.behindUs)) / elapsedUs,
    };
  }

  private command(...words: (string | number)[]): void {
    this.program.stdin.write(`${words.join(' ')}\n`);
  }

  private async nextLine(): Promise<string> {
    const { program } = this;
    for (
      const endMs = performance.now() + ANSWER_MS;
      performance.now() < endMs;
      await sleep(POLL_MS)
    ) {
      const lines: string[] = program.stdout.split('\n');
      if (lines.length > this.linesRead + 1) return lines[this.linesRead++] ?? '';
    }
    throw new Error(`the channel does not answer: ${program.stderr}`);
  }
}
