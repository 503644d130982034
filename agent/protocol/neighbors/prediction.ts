// Link prediction: whether a link is about to break, from its signal, its retries and the nodes' motion.
import type { Cause } from '../../../codecs/mesh/vocabularies.js';
import type { Link } from '../link/link.js';
import type { RadioInterface } from '../link/radio-interface.js';
import type { Trend } from '../link/signal-trend.js';
import { clamp } from '../support/numbers.js';
import { distanceAfterM, isStill, isStraight, msUntilApart, type Course } from './course.js';

/** Flows leave a link that will break within this time. */
export const HORIZON_MS = 3000;
/** New paths prefer links that will last longer than this. */
export const LASTING_MS = 10_000;
/** The shares of beacons lost each way, added up, from which rising retries are the link's own. */
const LOSING = 0.5;
/** The steepest usual path loss, in dB for each tenfold distance. */
const STEEPEST_LOSS_DB = 40;
/** Unless the nodes are known to move, a fall of less than this many RSSI deviations is only noise. */
const STILL_FALL_DEVIATIONS = 2.5;

export type Trouble = Extract<
  Cause,
  'fading' | 'retries' | 'separation' | 'alignment' | 'shutdown'
>;

/** TDR's two thresholds, in dB over the radio's floor. The more its RSSI deviates, the higher. */
export interface Thresholds {
  /** Below this a link is weak, and new paths prefer others. */
  readonly weakDb: number;
  /** Below this, and falling, flows leave. */
  readonly fadingDb: number;
}

export interface Prediction {
  /** Why the link is expected to break, if it is. */
  readonly trouble?: Trouble;
  /** The signal is weak and falling, though perhaps not yet enough to leave. */
  readonly isWeakening: boolean;
  /** How far the signal is above the radio's floor, if it tells us both. */
  readonly marginDb?: number;
  /** The same for the level that will last, about which the signal of nodes at rest wanders. */
  readonly lastingDb?: number;
  /** From 0, at the first threshold or above, to 1 at the floor. */
  readonly weakness: number;
  /** Until the break, if the signal, the two nodes and their antennas go on as they do. */
  readonly lifeMs: number;
}

export function thresholdsOf({ rssiDeviation }: RadioInterface): Thresholds {
  const fadingDb = 0.75 + 2 * rssiDeviation.db;
  return { fadingDb, weakDb: fadingDb + 1 + 5 * rssiDeviation.db };
}

export function predict(
  link: Link,
  course: Course | undefined,
  leaving: boolean,
  aimLifeMs: number,
  nowMs: number,
): Prediction {
  const { iface, quality } = link;
  const { weakDb, fadingDb } = thresholdsOf(iface);
  const { trend } = quality.signal;
  const { marginDb, isFalling, lifeMs: signalLifeMs } = forecast(link, trend, course, nowMs);
  const { rangeM } = iface.traits;
  const rangeLifeMs = course && rangeM ? msUntilApart(course, rangeM) : Infinity;

  // Where loss rises by degrees, the metric moves flows first, and only a weak signal's fall is trouble.
  const isNear = !iface.hiddenFadingDb || (marginDb ?? Infinity) < iface.hiddenFadingDb;
  const isFading = signalLifeMs < HORIZON_MS || (isFalling && (marginDb ?? Infinity) < fadingDb);
  // A MAC also gives up on frames in a crowd, from which another path is no escape.
  const isLosing =
    !iface.isFading || quality.beacons.hereAt(nowMs) + quality.beacons.there > LOSING;

  let trouble: Trouble | undefined;
  if (leaving) trouble = 'shutdown';
  else if (aimLifeMs < HORIZON_MS) trouble = 'alignment';
  else if (isFading && isNear) trouble = 'fading';
  else if (isLosing && quality.retriesRising(nowMs)) trouble = 'retries';
  else if (rangeLifeMs < HORIZON_MS) trouble = 'separation';

  const isAtRest = course ? isStill(course) : !iface.hiddenFadingDb;
  const usualDb = isAtRest && trend ? (quality.signal.usualDbm ?? 0) - trend.levelDbm : 0;
  const lastingDb = marginDb === undefined ? undefined : marginDb + usualDb;
  return {
    trouble,
    isWeakening: isFalling && (marginDb ?? Infinity) < weakDb,
    marginDb,
    lastingDb,
    weakness: clamp(1 - (lastingDb ?? Infinity) / weakDb, 0, 1),
    lifeMs: Math.min(signalLifeMs, rangeLifeMs, aimLifeMs),
  };
}

/** Readings may be seconds apart, and positions tell at once what they would show only later. */
function forecast(
  { iface, quality }: Link,
  trend: Trend | undefined,
  course: Course | undefined,
  nowMs: number,
): { marginDb?: number; isFalling: boolean; lifeMs: number } {
  const { floorDbm } = iface;
  if (!trend || floorDbm === undefined) return { isFalling: false, lifeMs: Infinity };
  const isLine = isStraight(course, trend.spanMs);
  // A line through a curve misses its end, and the newest reading is then nearer the truth.
  const readDb = (isLine ? trend.levelDbm : trend.newestDbm) - floorDbm;
  const ageMs = nowMs - trend.atMs;
  const fallDb = (quality.signal.usualDbm ?? 0) - trend.levelDbm;
  const isNoise =
    (!course || isStill(course)) && fallDb < STILL_FALL_DEVIATIONS * iface.rssiDeviation.db;
  const isFalling = trend.falling && isLine && !isNoise;
  const fallMs = isFalling ? (1000 * readDb) / -trend.slopeDbPerS - ageMs : Infinity;
  if (!course) return { marginDb: readDb, isFalling, lifeMs: fallMs };

  const thenM = distanceAfterM(course, -ageMs);
  const nowM = distanceAfterM(course, 0);
  const reachM = thenM * 10 ** (readDb / STEEPEST_LOSS_DB);
  const lifeMs = Math.min(fallMs, msUntilApart(course, reachM));
  return {
    marginDb: readDb - Math.max(0, STEEPEST_LOSS_DB * Math.log10(nowM / thenM)),
    isFalling: isFalling || lifeMs < LASTING_MS,
    lifeMs,
  };
}
