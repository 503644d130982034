// Numbers and names as the page shows them.
import type { FlowHistory, ReportRun } from '../recording.js';

export const NO_VALUE = '–';

/** About three significant digits, but never fewer than the whole part. */
export function formatNumber(value: number | null): string {
  if (value === null) return NO_VALUE;
  const digits = value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString('en-US', digits);
}

/** Rounds down, so that only a run that lost nothing shows 100%. */
export function formatPercent(share: number | null): string {
  return share === null ? NO_VALUE : `${Math.floor(share * 10_000 + 1e-9) / 100}%`;
}

export function formatTime(ms: number, decimals = 1): string {
  return `${(ms / 1000).toFixed(decimals)} s`;
}

export function formatDbm(dbm: number): string {
  return String(Math.round(dbm)).replace('-', '−');
}

export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function setupName({ result, label }: ReportRun): string {
  return label ? `${result.profile} · ${label}` : result.profile;
}

export function rerouteCount({ changes }: FlowHistory): number {
  return changes.filter(({ type }) => type === 'rerouted').length;
}
