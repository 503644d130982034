// Azimuths on a rotator that has end stops. They are not taken modulo 360: -90 and 270 point the
// same way, and lie a whole turn of the cable apart.
import { turnDeg } from '../../../codecs/geo.js';
import { clamp } from '../support/numbers.js';

/** The antenna changes from one end stop to the other only for this much gain. */
const STOP_HYSTERESIS_DEG = 30;

/** Either end may be infinite. */
export interface Travel {
  readonly leastDeg: number;
  readonly mostDeg: number;
}

/** How far a bearing lies beyond the nearer end stop; 0 if it can be reached. */
export function shortfallDeg(bearingDeg: number, { leastDeg, mostDeg }: Travel): number {
  const spanDeg = mostDeg - leastDeg;
  if (spanDeg >= 360) return 0;
  return Math.max(0, Math.abs(turnDeg(leastDeg + spanDeg / 2, bearingDeg)) - spanDeg / 2);
}

/** The nearest azimuth that points along a bearing, within the travel if there is one. */
export function unwound(bearingDeg: number, fromDeg: number, travel: Travel): number {
  const { leastDeg, mostDeg } = travel;
  const startDeg = clamp(fromDeg, leastDeg, mostDeg);
  const nearDeg = startDeg + turnDeg(startDeg, bearingDeg);
  const otherDeg = nearDeg + (nearDeg < leastDeg ? 360 : -360);
  const beyond = (deg: number): number => Math.abs(deg - clamp(deg, leastDeg, mostDeg));
  return beyond(otherDeg) < beyond(nearDeg) ? otherDeg : nearDeg;
}

/**
 * Where to turn for a bearing: the short way if the stops allow, else the long way, else to a stop.
 * A bearing at most `slackDeg` past the stop at hand is not worth a turn to the other end.
 */
export function azimuthFor(
  bearingDeg: number,
  fromDeg: number,
  travel: Travel,
  slackDeg: number,
): number {
  const within = (deg: number): number => clamp(deg, travel.leastDeg, travel.mostDeg);
  const missDeg = (deg: number): number => Math.abs(turnDeg(deg, bearingDeg));
  const shortDeg = within(fromDeg + turnDeg(fromDeg, bearingDeg));
  if (missDeg(shortDeg) <= slackDeg) return shortDeg;
  const bestDeg = within(unwound(bearingDeg, fromDeg, travel));
  const isWorthIt =
    missDeg(bestDeg) <= slackDeg || missDeg(shortDeg) - missDeg(bestDeg) > STOP_HYSTERESIS_DEG;
  return isWorthIt ? bestDeg : shortDeg;
}
