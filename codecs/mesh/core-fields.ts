// The packed parts of CEDAR's messages.

const LEAST_BPS = 100;
const WIDTH_STEP = 1.1;
const MAX_WIDTH = 0xff;

/** One direction of a link. */
export interface CoreLink {
  readonly to: number;
  /** The dominator of `to`. */
  readonly toHead: number;
  /** 0 for no link, 1 for a full one, and a tenth more spare rate for each step above. */
  readonly width: number;
}

/** What a wave says of a link. */
export interface WaveRow extends CoreLink {
  readonly from: number;
  readonly fromHead: number;
  /** Counts the reports of `from`. */
  readonly seq: number;
  /** How many more core nodes may pass it on. */
  readonly reach: number;
  readonly lifeS: number;
}

export const LINK_FIELDS = ['to', 'toHead', 'width'] as const;
export const WAVE_FIELDS = [...LINK_FIELDS, 'from', 'fromHead', 'seq', 'reach', 'lifeS'] as const;

export function widthOf(spareBps: number): number {
  const steps = Math.log(Math.max(1, spareBps / LEAST_BPS)) / Math.log(WIDTH_STEP);
  return Math.min(MAX_WIDTH, 1 + Math.floor(steps));
}

/** The least spare rate of a link of this width. */
export function spareBpsOf(width: number): number {
  return width > 1 ? LEAST_BPS * WIDTH_STEP ** (Math.min(MAX_WIDTH, width) - 1) : 0;
}

/** Rows travel as one flat list of numbers. */
export function packRows<Field extends string>(
  fields: readonly Field[],
  rows: readonly Record<Field, number>[],
): number[] {
  return rows.flatMap((row) => fields.map((field) => row[field]));
}

export function unpackRows<Field extends string>(
  fields: readonly Field[],
  packed: readonly number[],
): Record<Field, number>[] {
  return Array.from({ length: Math.floor(packed.length / fields.length) }, (_, at) => {
    const row = {} as Record<Field, number>;
    fields.forEach((field, column) => (row[field] = packed[at * fields.length + column] ?? 0));
    return row;
  });
}
