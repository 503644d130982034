import type { Log } from './log.js';

/** What is wrong just now, by where it was found. The log hears of each problem as it comes and as it goes. */
export class Problems {
  private readonly bySource = new Map<string, readonly string[]>();

  constructor(private readonly log: Log) {}

  get all(): string[] {
    return [...this.bySource.values()].flat();
  }

  set(source: string, problems: readonly string[]): void {
    const former = this.bySource.get(source) ?? [];
    this.bySource.set(source, problems);
    for (const problem of former)
      if (!problems.includes(problem)) this.log('info', `no longer so: ${problem.split(';')[0]}`);
    for (const problem of problems) if (!former.includes(problem)) this.log('warn', problem);
  }

  /** The source is no longer in use. */
  forget(source: string): void {
    this.bySource.delete(source);
  }
}
