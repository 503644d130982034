// The link metric: the airtime that a packet is expected to take, as in RFC 7779, plus the risk of a
// break. firmware-docs/reference/link-cost.md explains the formula.
import { isFallback } from '../link/link-policy.js';
import type { Link } from '../link/link.js';
import type { RadioInterface } from '../link/radio-interface.js';
import { clamp } from '../support/numbers.js';
import { LASTING_MS } from './prediction.js';
import type { Prediction } from './prediction.js';

/** The cost of a fast, clean hop. */
export const HOP_COST = 4;
/** This is the highest cost that a beacon's grades can tell. */
export const MAX_COST = 950;
/** Tries grow without bound as loss nears 1, and ten are enough to mark a link as poor. */
const MAX_LOSS = 0.9;
/** Rates are compared by the time that a frame of this length takes. */
const TYPICAL_BYTES = 500;
/** A new link is taken to have lost this many beacons, until it has shown a history of its own. */
const PROBATION_BEACONS = 3;
/** A short history does where neither a signal nor the radio's other links speak of fading. */
const HISTORY_BEACONS = { fading: 8, clean: 2.5 };
/** Hidden terminals take about this share of broadcasts from any link, and a MAC's retries make up for it. */
const CROWD_LOSS = 0.06;
/** Collisions alone can cost a busy link this many tries, and would do the same on any other. */
const CROWD_TRIES = 2.5;
/** What the signal suggests counts as this many beacons. */
const SIGNAL_WEIGHT = 12;
/** Under multipath fading, loss falls by a factor of e with each this many deviations of margin. */
const LOSS_SCALE_DEVIATIONS = 0.6;
/** A signal may be this many deviations worse than it reads. Loss beyond that is the crowd's doing. */
const DOUBT_DEVIATIONS = 1;
/** 802.11's rates double about every 4 dB, from the basic rate at 1 dB above the floor. */
const RATE_STEP = { fromDb: 1, doublingDb: 4 };
/** From this many times the basic rate, a hop counts as fast. Overheads leave little more to gain. */
const FAST_BASIC_RATES = 4;
/** A link in trouble costs this many clean hops more. */
const TROUBLE_HOPS = 4;

/** A hop on a radio that is not meant for data counts this many times. */
const RELUCTANT_HOPS = 4;

/** The cost of a clean hop on this radio. */
export function cleanCost(iface: RadioInterface, slowness = 1): number {
  const isReluctant = iface.role === 'control' || isFallback(iface.class.tier);
  return (HOP_COST + (slowness * iface.airtimeMs(1000)) / 4) * (isReluctant ? RELUCTANT_HOPS : 1);
}

export function costOf(link: Link, prediction: Prediction, nowMs: number): number {
  const hops = airtimeOf(link, prediction, nowMs, true) + riskOf(link.iface, prediction);
  return Math.min(MAX_COST, Math.round(cleanCost(link.iface, link.slowness) * hops));
}

/** The chance that a frame at the basic rate, or its answer, is lost. */
export function lossOf(link: Link, prediction: Prediction, nowMs: number): number {
  const { beacons } = link.quality;
  const here = oneWayLoss(link, beacons.hereAt(nowMs), prediction);
  const there = oneWayLoss(link, beacons.there, prediction);
  return clamp(1 - (1 - here) * (1 - there), link.quality.trafficLoss(nowMs), MAX_LOSS);
}

/** Weighs what beacons have shown against what the signal suggests. */
function oneWayLoss({ iface, quality }: Link, shown: number, { lastingDb }: Prediction): number {
  const { weight } = quality.beacons;
  const fadingDb = iface.hiddenFadingDb;
  const history = HISTORY_BEACONS[iface.isFading || lastingDb !== undefined ? 'fading' : 'clean'];
  const unproven = fadingDb > 0 ? Math.max(0, 1 - weight / history) : 0;
  const crowd = iface.isFading ? CROWD_LOSS : 0;
  const assumed = unproven * PROBATION_BEACONS;
  const faded = Math.max(0, shown - crowd) / (1 - crowd);
  const [lost, beacons] = [faded * weight + assumed, weight + assumed];
  if (lastingDb === undefined) return lost / (beacons || 1);
  if (fadingDb === 0) return lastingDb > 0 ? 0 : shown;
  const lossAt = (marginDb: number): number =>
    Math.min(MAX_LOSS, Math.exp(-marginDb / (LOSS_SCALE_DEVIATIONS * fadingDb)) / 2);
  // A few readings may all be peaks.
  const most = lossAt(lastingDb - (1 + unproven) * DOUBT_DEVIATIONS * fadingDb);
  const trust = (1 - unproven) * SIGNAL_WEIGHT;
  return Math.min(most, (lost + trust * lossAt(lastingDb)) / (beacons + trust || 1));
}

/**
 * In clean hops. It is what the link should take, or what its MAC has lately taken if that is more.
 * Each retry waits longer than the one before and holds up the queue, so `withWaits` tries count twice over.
 */
export function airtimeOf(
  link: Link,
  prediction: Prediction,
  nowMs: number,
  withWaits = false,
): number {
  const { iface, quality } = link;
  const tries = 1 / (1 - lossOf(link, prediction, nowMs));
  if (!iface.traits.adaptsRate) return tries;
  const { bitrateBps, broadcastBitrateBps: basicBps } = iface.traits;
  const fastBps = Math.min(bitrateBps, FAST_BASIC_RATES * (basicBps ?? Infinity));
  const frameMs = (rateBps: number): number =>
    iface.unicastMs(0) + (8000 * TYPICAL_BYTES) / rateBps;
  const hopsAt = (rateBps = fastBps): number => Math.max(1, frameMs(rateBps) / frameMs(fastBps));

  const { lastingDb } = prediction;
  const doublings = Math.max(0, ((lastingDb ?? 0) - RATE_STEP.fromDb) / RATE_STEP.doublingDb);
  const slowest = hopsAt(basicBps && basicBps * 2 ** doublings);
  // Without a signal, loss at the basic rate is the only sign that the faster ones do not work.
  const slowness = lastingDb === undefined ? Math.min(slowest, tries ** 2) : slowest;
  const expected = slowness * tries ** (withWaits ? 2 : 1);
  const mac = quality.mac.current(nowMs);
  return Math.max(expected, mac ? (mac.tries / CROWD_TRIES) * hopsAt(mac.bitrateBps) : 0);
}

/** In clean hops. */
function riskOf(iface: RadioInterface, { trouble, weakness, lifeMs }: Prediction): number {
  if (trouble) return TROUBLE_HOPS;
  // The first decibel or so is the receiver's own noise, which breaks no link.
  const shadowDb = clamp(iface.rssiDeviation.db - 0.75, 0, 1.5);
  // Where fading is known, weakness has been paid for as airtime already.
  const weak = iface.hiddenFadingDb ? 0 : weakness * (0.5 + 8 * weakness * shadowDb);
  return weak + Math.max(0, 1 - lifeMs / LASTING_MS);
}
