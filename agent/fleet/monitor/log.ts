import type { LogEntry } from './view.js';

/** Of routine entries, and as many of the others. */
export const MAX_LOG_ENTRIES = 500;

/** A moving fleet's links come and go all the time, and must not bury the rest. */
export function isRoutine({ level, type }: Pick<LogEntry, 'level' | 'type'>): boolean {
  return level === 'debug' || type === 'linkUp' || type === 'linkDown';
}

/** The newest entries, for the stream. */
export class Log {
  /** The `seq` of the newest. */
  count = 0;
  private readonly routine: LogEntry[] = [];
  private readonly notable: LogEntry[] = [];

  add(entry: Omit<LogEntry, 'seq'>): void {
    const entries = isRoutine(entry) ? this.routine : this.notable;
    if (entries.push({ seq: ++this.count, ...entry }) > MAX_LOG_ENTRIES) entries.shift();
  }

  /** Oldest first. */
  between(afterSeq: number, lastSeq: number): LogEntry[] {
    return [...this.routine, ...this.notable]
      .filter(({ seq }) => seq > afterSeq && seq <= lastSeq)
      .sort((a, b) => a.seq - b.seq);
  }
}
