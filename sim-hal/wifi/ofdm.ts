// The rates of 802.11a: how long a frame takes at each, and how much noise it stands.
import type { ChannelModel } from '../channel-model.js';

/** The weakest frame that a radio detects is this far above its noise: -88 dBm over -94. */
export const SENSITIVITY_OVER_NOISE_DB = 6;
/** A frame this far under the sensitivity adds too little to the noise to be followed. */
export const NEGLIGIBLE_MARGIN_DB = -13;

const SYMBOL_MS = 0.004;
const SERVICE_AND_TAIL_BITS = 22;
/** Every station can read these rates, so replies go at one of them. */
const MANDATORY_BPS = [24e6, 12e6, 6e6];

/** For each rate, the SINR at which half of all frames of `MEASURED_BYTES` fail in ns-3 3.37. */
const HALF_LOST = [
  { bitrateBps: 6e6, sinrDb: 0.3 },
  { bitrateBps: 9e6, sinrDb: 2.2 },
  { bitrateBps: 12e6, sinrDb: 3.3 },
  { bitrateBps: 18e6, sinrDb: 5.8 },
  { bitrateBps: 24e6, sinrDb: 8.9 },
  { bitrateBps: 36e6, sinrDb: 12 },
  { bitrateBps: 48e6, sinrDb: 16.2 },
  { bitrateBps: 54e6, sinrDb: 17.5 },
] as const;
const MEASURED_BYTES = 1458;
/** Errors fall with this power of the SINR, which is about tenfold for each decibel. */
const WATERFALL_EXPONENT = 9.5;
/** At this many times a rate's `halfLostSinr`, fewer than one frame in a million fails. */
const ERROR_FREE_RATIO = 4.2;

export interface Rate {
  readonly bitrateBps: number;
  /** As a ratio of powers. */
  readonly halfLostSinr: number;
}

export function powerRatio(db: number): number {
  return Math.exp((db * Math.LN10) / 10);
}

/** A rate that 802.11a does not have needs the signal of the next faster one, or of the fastest. */
export function rateOf(bitrateBps: number): Rate {
  const { sinrDb } = HALF_LOST.find((rate) => rate.bitrateBps >= bitrateBps) ?? HALF_LOST[7];
  return { bitrateBps, halfLostSinr: powerRatio(sinrDb) };
}

/** What rate control may choose from, slowest first. */
export function ratesUpTo(fastestBps: number): Rate[] {
  const slower = HALF_LOST.map(({ bitrateBps }) => bitrateBps).filter((bps) => bps < fastestBps);
  return [...slower, fastestBps].map(rateOf);
}

const REPLY_RATES = MANDATORY_BPS.map(rateOf);

/** The rate of the ACK or CTS that answers a frame. */
export function replyRateTo(rate: Rate): Rate {
  return REPLY_RATES.find(({ bitrateBps }) => bitrateBps <= rate.bitrateBps) ?? rate;
}

/** A frame is a preamble and a whole number of symbols. */
export function ofdmAirtimeMs(model: ChannelModel, bytes: number, { bitrateBps }: Rate): number {
  const bitsPerSymbol = (bitrateBps * SYMBOL_MS) / 1000;
  const symbols = Math.ceil((SERVICE_AND_TAIL_BITS + 8 * bytes) / bitsPerSymbol);
  return model.preambleMs + SYMBOL_MS * symbols;
}

/** The mean number of errors in a stretch of a frame. The frame survives only if it has none. */
export function meanErrors(rate: Rate, sinr: number, durationMs: number): number {
  if (sinr > ERROR_FREE_RATIO * rate.halfLostSinr) return 0;
  const bytes = (durationMs * rate.bitrateBps) / 8000;
  return ((Math.LN2 * bytes) / MEASURED_BYTES) * (rate.halfLostSinr / sinr) ** WATERFALL_EXPONENT;
}
