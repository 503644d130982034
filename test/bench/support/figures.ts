// Summing up measurements, and printing them. A figure that nothing was measured for is NaN.

export const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
export const mean = (values: readonly number[]): number => sum(values) / values.length;

/** The value that this share of the values do not exceed. */
export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))] ?? NaN;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

export type Row = Record<string, string | number>;

function cellOf(value: string | number = NaN): string {
  if (typeof value === 'string') return value;
  if (!Number.isFinite(value)) return '-';
  return String(Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

export function markdownTable(rows: readonly Row[]): string {
  const heads = [...new Set(rows.flatMap(Object.keys))];
  const body = rows.map((row) => heads.map((head) => cellOf(row[head])));
  const widths = heads.map((head, at) =>
    Math.max(3, head.length, ...body.map((cells) => cells[at]?.length ?? 0)),
  );
  return [heads, widths.map((width) => '-'.repeat(width)), ...body]
    .map((cells) => `| ${cells.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(' | ')} |`)
    .join('\n');
}
