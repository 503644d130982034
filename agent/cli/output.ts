import type { RadioDetails } from '../../hal/radio.js';
import { sanitize } from '../daemon/support/errors.js';

export interface JsonOption {
  readonly json?: boolean;
}

/** Names come from users' files, so they are kept from steering the terminal. */
export function print(...lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${sanitize(line)}\n`).join(''));
}

export function printError(text: string): void {
  process.stderr.write(`${text.split('\n').map(sanitize).join('\n')}\n`);
}

const noted = new Set<string>();

/** Says each thing once, though a sweep reads its files again for every variant. */
export function printNote(text: string): void {
  if (!noted.has(text)) printError(`note: ${text}`);
  noted.add(text);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** Such as "firmware 1.86, snrDb 7.5". What is unknown is left out. */
export function detailsText(details: RadioDetails): string {
  return Object.entries(details)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key} ${value}`))
    .join(', ');
}

export function durationText(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

type Cell = string | number | undefined;

/** Lines whose columns are aligned. */
export function table(rows: readonly (readonly Cell[])[]): string[] {
  const texts = rows.map((row) => row.map((cell) => sanitize(String(cell ?? '-'))));
  const widths = (texts[0] ?? []).map((_, at) =>
    Math.max(...texts.map((row) => row[at]?.length ?? 0)),
  );
  return texts.map((row) =>
    row
      .map((text, at) => text.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
