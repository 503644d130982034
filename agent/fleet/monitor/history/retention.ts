// How long each row is kept, and the removal of those whose time is up.
import type { Database } from 'node-sqlite3-wasm';
import { numberOf } from './queries.js';
import { idAt, timeOf } from './schema.js';

export const [MINUTE_MS, HOUR_MS, DAY_MS] = [60_000, 3_600_000, 86_400_000];

/** A sample is in the highest tier that it qualifies for. Higher tiers are sparser, and kept longer. */
export const SAMPLE_TIERS = [
  /** Every report. The spacing is the usual one. */
  { spacingMs: 5000, keepMs: 6 * HOUR_MS },
  /** A node's first sample in each minute. */
  { spacingMs: MINUTE_MS, keepMs: 3 * DAY_MS },
  /** Every node at the start of each ten minutes, and each change of its health or troubles. */
  { spacingMs: 10 * MINUTE_MS, keepMs: Infinity },
] as const;

/** A moving fleet changes its links and paths all the time, and that must not push its faults out. */
export const EVENT_TIERS = { routine: 0, paths: 1, rare: 2 };

const CLASSES = [
  ...SAMPLE_TIERS.map(({ keepMs }, tier) => ({ table: 'samples', tier, keepMs })),
  { table: 'events', tier: EVENT_TIERS.routine, keepMs: DAY_MS },
  { table: 'events', tier: EVENT_TIERS.paths, keepMs: 3 * DAY_MS },
  { table: 'events', tier: EVENT_TIERS.rare, keepMs: Infinity },
];

/** One pass removes several times what the largest fleet adds, and still ends within a second. */
const [MAX_STEPS, ROWS_A_STEP, PAGES_A_PASS] = [24, 1000, 2000];
/** One step towards the size limit shortens a class's history to this share. */
const SHRINK_SHARE = 0.95;

export interface Limits {
  readonly keepMs: number;
  readonly maxBytes: number;
}

/**
 * Removes some of the rows that are past their age. While the history is too large, it also takes
 * from the class that has used the most of its age, so that all ages shrink in proportion.
 */
export function thin(database: Database, limits: Limits, nowMs: number): void {
  const pragma = (name: string): number => numberOf(database, `PRAGMA ${name}`) ?? 0;
  const maxPages = limits.maxBytes / pragma('page_size');
  for (let step = 0; step < MAX_STEPS; step++) {
    const { table, tier, keepMs, ageMs } = mostAged(database, limits, nowMs);
    const isTooLarge = pragma('page_count') - pragma('freelist_count') > maxPages;
    if (ageMs <= keepMs && !isTooLarge) break;
    const maxAgeMs = isTooLarge ? Math.min(keepMs, SHRINK_SHARE * ageMs) : keepMs;
    database.run(
      `DELETE FROM ${table} WHERE id IN
        (SELECT id FROM ${table} WHERE tier = ? AND id < ? ORDER BY id LIMIT ${ROWS_A_STEP})`,
      [tier, idAt(nowMs - maxAgeMs + 1)],
    );
  }
  database.run('DELETE FROM spans WHERE to_ms < ?', [nowMs - limits.keepMs]);
  if (pragma('page_count') > maxPages) database.exec(`PRAGMA incremental_vacuum(${PAGES_A_PASS})`);
}

function mostAged(
  database: Database,
  limits: Limits,
  nowMs: number,
): (typeof CLASSES)[number] & { ageMs: number } {
  return CLASSES.map(({ table, tier, keepMs }) => {
    const oldest = numberOf(database, `SELECT min(id) FROM ${table} WHERE tier = ?`, tier);
    const ageMs = oldest === undefined ? 0 : nowMs - timeOf(oldest);
    return { table, tier, keepMs: Math.min(keepMs, limits.keepMs), ageMs };
  }).reduce((a, b) => (b.ageMs / b.keepMs > a.ageMs / a.keepMs ? b : a));
}
