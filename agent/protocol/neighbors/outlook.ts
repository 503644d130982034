// Judges a link's future: what it costs to use, and whether it is about to break.
import { offsetBetween } from '../../../codecs/geo.js';
import type { Cause } from '../../../codecs/mesh/messages.js';
import type { Fix } from '../../../hal/position.js';
import type { Link } from '../link/link.js';
import type { Port } from '../link/port.js';
import type { Trend } from '../link/signal-trend.js';
import { clamp } from '../support/numbers.js';

/** The cost of a fast, clean hop. */
export const HOP_COST = 4;
export const MAX_COST = 950;
const MAX_LOSS = 0.9;
/** Flows leave a link that will break within this time. */
const HORIZON_MS = 3000;
/** New paths prefer links that will last longer than this. */
export const LASTING_MS = 10_000;
/** The steepest usual path loss, in dB for each tenfold distance. */
const STEEPEST_LOSS_DB = 40;
const STILL_MPS = 0.2;
const STRAIGHT_SHARE = 0.4;
/** Unless the nodes are known to move, a fall of less than this many roughnesses is only noise. */
const STILL_FALL_ROUGHNESSES = 2.5;
/** Positions are not exact, so closer than this they say nothing about a change in distance. */
export const LEAST_DISTANCE_M = 10;

export type Trouble = Extract<
  Cause,
  'fading' | 'retries' | 'separation' | 'alignment' | 'shutdown'
>;

/** TDR's two thresholds, in dB over the radio's sensitivity. The rougher its RSSI, the higher. */
export interface Thresholds {
  /** Below this a link is weak, and new paths prefer others. */
  readonly weakDb: number;
  /** Below this, and falling, flows leave. */
  readonly fadingDb: number;
}

export interface Outlook {
  /** Why the link is expected to break, if it is. */
  readonly trouble?: Trouble;
  /** The signal is weak and falling, though perhaps not yet enough to leave. */
  readonly isWeakening: boolean;
  /** How far the signal is above what the radio needs, if it tells us both. */
  readonly marginDb?: number;
  /** From 0, at the first threshold or above, to 1 at the radio's sensitivity. */
  readonly weakness: number;
  /** Until the break, if the signal, the two nodes and their antennas go on as they do. */
  readonly lifeMs: number;
  /** The chance that a frame or its answer is lost. */
  readonly loss: number;
  /** Grows with airtime, with the tries that a packet needs, and with the risk of a break. */
  readonly cost: number;
}

/** Where a neighbour is now, seen from here, and how that is changing. */
export interface Course {
  readonly eastM: number;
  readonly northM: number;
  readonly eastMps: number;
  readonly northMps: number;
}

export function thresholdsOf({ roughness }: Port): Thresholds {
  const fadingDb = 0.75 + 2 * roughness.db;
  return { fadingDb, weakDb: fadingDb + 1 + 5 * roughness.db };
}

export function courseOf(ours: Fix, theirs: Fix, theirAgeMs: number): Course {
  const { eastM, northM } = offsetBetween(ours, theirs);
  return {
    eastM: eastM + (theirs.eastMps * theirAgeMs) / 1000,
    northM: northM + (theirs.northMps * theirAgeMs) / 1000,
    eastMps: theirs.eastMps - ours.eastMps,
    northMps: theirs.northMps - ours.northMps,
  };
}

/** Over this time the distance has changed too little to bend the signal's trend. */
export function isStraight(course: Course | undefined, spanMs: number): boolean {
  if (!course) return true;
  const travelM = (Math.sqrt(course.eastMps ** 2 + course.northMps ** 2) * spanMs) / 1000;
  return travelM < STRAIGHT_SHARE * distanceAfterM(course, 0);
}

export function assess(
  link: Link,
  course: Course | undefined,
  leaving: boolean,
  aimLifeMs: number,
  nowMs: number,
): Outlook {
  const { port, quality } = link;
  const { weakDb, fadingDb } = thresholdsOf(port);
  const { trend } = quality.signal;
  const { marginDb, isFalling, lifeMs: signalLifeMs } = forecast(link, trend, course, nowMs);
  const { rangeM } = port.traits;
  const rangeLifeMs = course && rangeM ? msUntilApart(course, rangeM) : Infinity;

  let trouble: Trouble | undefined;
  if (leaving) trouble = 'shutdown';
  else if (aimLifeMs < HORIZON_MS) trouble = 'alignment';
  else if (signalLifeMs < HORIZON_MS || (isFalling && (marginDb ?? Infinity) < fadingDb))
    trouble = 'fading';
  else if (quality.retriesRising(nowMs)) trouble = 'retries';
  else if (rangeLifeMs < HORIZON_MS) trouble = 'separation';

  // Between nodes at rest the signal wanders about its mean, and only that says what will last.
  const usualDb =
    (!course || isStill(course)) && trend ? (quality.signal.usualDbm ?? 0) - trend.levelDbm : 0;
  const weakness = clamp(1 - ((marginDb ?? Infinity) + usualDb) / weakDb, 0, 1);
  const lifeMs = Math.min(signalLifeMs, rangeLifeMs, aimLifeMs);
  const risk = trouble ? 4 : weaknessRisk(port, weakness) + Math.max(0, 1 - lifeMs / LASTING_MS);
  const isWeakening = isFalling && (marginDb ?? Infinity) < weakDb;
  const loss = lossOf(link, weakness, nowMs);
  const cost = Math.min(
    MAX_COST,
    Math.round(cleanCost(port, link.slowness) * (1 / (1 - loss) + risk)),
  );
  return { trouble, isWeakening, marginDb, weakness, lifeMs, loss, cost };
}

/** The cost of a clean hop on this radio. */
export function cleanCost(port: Port, slowness = 1): number {
  return (HOP_COST + (slowness * port.airtimeMs(1000)) / 4) * (port.role === 'control' ? 4 : 1);
}

function weaknessRisk({ roughness }: Port, weakness: number): number {
  // The first decibel or so is the receiver's own noise, which breaks no link.
  return weakness * (0.5 + 8 * weakness * clamp(roughness.db - 0.75, 0, 1.5));
}

function lossOf({ quality }: Link, weakness: number, nowMs: number): number {
  // Where the signal tells how good a link is, lost beacons tell only of the crowd around it.
  const isCrowded = weakness < 1 && quality.signal.trend;
  return Math.min(MAX_LOSS, isCrowded ? quality.trafficLoss(nowMs) : quality.loss(nowMs));
}

/** Readings may be seconds apart, and positions tell at once what they would show only later. */
function forecast(
  { port, quality }: Link,
  trend: Trend | undefined,
  course: Course | undefined,
  nowMs: number,
): { marginDb?: number; isFalling: boolean; lifeMs: number } {
  const { sensitivityDbm } = port.traits;
  if (!trend || sensitivityDbm === undefined) return { isFalling: false, lifeMs: Infinity };
  const isLine = isStraight(course, trend.spanMs);
  // A line through a curve misses its end, and the newest reading is then nearer the truth.
  const readDb = (isLine ? trend.levelDbm : trend.newestDbm) - sensitivityDbm;
  const ageMs = nowMs - trend.atMs;
  const fallDb = (quality.signal.usualDbm ?? 0) - trend.levelDbm;
  const isNoise =
    (!course || isStill(course)) && fallDb < STILL_FALL_ROUGHNESSES * port.roughness.db;
  const isFalling = trend.falling && isLine && !isNoise;
  const fallMs = isFalling ? (1000 * readDb) / -trend.slopeDbPerS - ageMs : Infinity;
  if (!course) return { marginDb: readDb, isFalling, lifeMs: fallMs };

  const [thenM, nowM] = [distanceAfterM(course, -ageMs), distanceAfterM(course, 0)];
  const reachM = thenM * 10 ** (readDb / STEEPEST_LOSS_DB);
  const lifeMs = Math.min(fallMs, msUntilApart(course, reachM));
  return {
    marginDb: readDb - Math.max(0, STEEPEST_LOSS_DB * Math.log10(nowM / thenM)),
    isFalling: isFalling || lifeMs < LASTING_MS,
    lifeMs,
  };
}

function isStill({ eastMps, northMps }: Course): boolean {
  return eastMps ** 2 + northMps ** 2 < STILL_MPS ** 2;
}

function distanceAfterM({ eastM, northM, eastMps, northMps }: Course, ms: number): number {
  const [x, y] = [eastM + (eastMps * ms) / 1000, northM + (northMps * ms) / 1000];
  return Math.max(LEAST_DISTANCE_M, Math.sqrt(x * x + y * y));
}

/** When the two will be both this far apart and still parting. */
function msUntilApart({ eastM, northM, eastMps, northMps }: Course, distanceM: number): number {
  const speedSquared = eastMps ** 2 + northMps ** 2;
  if (speedSquared < STILL_MPS ** 2) return Infinity;
  const nearestS = -(eastM * eastMps + northM * northMps) / speedSquared;
  const room = nearestS ** 2 + (distanceM ** 2 - eastM ** 2 - northM ** 2) / speedSquared;
  return 1000 * Math.max(0, nearestS + Math.sqrt(Math.max(0, room)));
}
