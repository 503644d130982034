// Judges a link's future: what it costs to use, and whether it is about to break.
import { offsetBetween } from '../../../codecs/geo.js';
import type { Cause } from '../../../codecs/mesh/messages.js';
import type { Fix } from '../../../hal/position.js';
import type { Link } from '../link/link.js';
import { clamp } from '../support/numbers.js';

/** The cost of a fast, clean hop. */
export const HOP_COST = 4;
const MAX_COST = 1000;
/** Below this margin over the radio's sensitivity a link is weak, and new paths prefer others. */
export const WEAK_MARGIN_DB = 6;
/** Below this margin, and falling, flows leave. */
export const FADING_MARGIN_DB = 3;
/** Flows also leave a link that will break within this time. */
const HORIZON_MS = 3000;

export type Trouble = Extract<Cause, 'fading' | 'retries' | 'separation' | 'shutdown'>;

/** How far the signal is above what the radio needs, if it tells us both. */
export function marginDb(link: Link, nowMs: number): number | undefined {
  const { sensitivityDbm } = link.port.traits;
  const trend = link.quality.signal.at(nowMs);
  return trend && sensitivityDbm !== undefined ? trend.levelDbm - sensitivityDbm : undefined;
}

export function isFading(link: Link, nowMs: number): boolean {
  const trend = link.quality.signal.at(nowMs);
  const margin = marginDb(link, nowMs);
  if (!trend?.falling || margin === undefined) return false;
  return margin < FADING_MARGIN_DB || margin + (trend.slopeDbPerS * HORIZON_MS) / 1000 < 0;
}

/** True when the two, moving as they do, will soon be out of range. */
export function isSeparating(ours: Fix, theirs: Fix, theirAgeMs: number, rangeM: number): boolean {
  const { eastM, northM } = offsetBetween(ours, theirs);
  const distanceAfterM = (ms: number): number =>
    Math.hypot(
      eastM + (theirs.eastMps * (theirAgeMs + ms) - ours.eastMps * ms) / 1000,
      northM + (theirs.northMps * (theirAgeMs + ms) - ours.northMps * ms) / 1000,
    );
  return distanceAfterM(HORIZON_MS) > Math.max(rangeM, distanceAfterM(0));
}

/** Grows with airtime, with the tries that a packet needs, and with the risk of a break. */
export function linkCost(link: Link, troubled: boolean, nowMs: number): number {
  const perTry = HOP_COST + link.port.airtimeMs(1000) / 4;
  const tries = 1 / (1 - Math.min(0.9, link.quality.loss(nowMs)));
  const weakness = clamp(1 - (marginDb(link, nowMs) ?? Infinity) / WEAK_MARGIN_DB, 0, 1);
  const risk = 2 * weakness + (troubled ? 4 : 0);
  const reluctance = link.port.role === 'control' ? 4 : 1;
  return Math.min(MAX_COST, Math.round(perTry * (tries + risk) * reluctance));
}
