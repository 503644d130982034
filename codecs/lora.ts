// What LoRa's settings come to, by the formulas of Semtech's SX127x and SX126x data sheets.

export interface Modulation {
  readonly bandwidthHz: number;
  readonly spreadingFactor: number;
  /** The n of 4/n. */
  readonly codingRate: number;
}

const THERMAL_NOISE_DBM_PER_HZ = -174;
const NOISE_FIGURE_DB = 6;
/** From here on each symbol carries two bits fewer, to bear the clocks' drift. */
const LONG_SYMBOL_MS = 16;
const [HEADER_BITS, CRC_BITS] = [20, 16];
/** These follow the preamble, and always go at 4/8. */
const FIRST_SYMBOLS = 8;

export function symbolMs({ spreadingFactor, bandwidthHz }: Modulation): number {
  return (1000 * 2 ** spreadingFactor) / bandwidthHz;
}

/** The rate of a packet's payload. */
export function loraBitrateBps(modulation: Modulation): number {
  return (1000 * blockBits(modulation)) / (modulation.codingRate * symbolMs(modulation));
}

/** For a packet with an explicit header and a CRC. */
export function loraAirtimeMs(
  modulation: Modulation,
  preambleSymbols: number,
  bytes: number,
): number {
  const { spreadingFactor, codingRate } = modulation;
  const [syncSymbols, spareBits] = spreadingFactor < 7 ? [6.25, 0] : [4.25, 8];
  const bits = 8 * bytes + HEADER_BITS + CRC_BITS + spareBits - 4 * spreadingFactor;
  const blocks = Math.ceil(Math.max(0, bits) / blockBits(modulation));
  const symbols = preambleSymbols + syncSymbols + FIRST_SYMBOLS + blocks * codingRate;
  return symbols * symbolMs(modulation);
}

/** The receiver's own noise. */
export function noiseFloorDbm({ bandwidthHz }: Modulation): number {
  return THERMAL_NOISE_DBM_PER_HZ + 10 * Math.log10(bandwidthHz) + NOISE_FIGURE_DB;
}

/** Each step of the spreading factor reaches 2.5 dB further below the noise. */
export function loraSensitivityDbm(modulation: Modulation): number {
  return Math.ceil(noiseFloorDbm(modulation) - 2.5 * (modulation.spreadingFactor - 4));
}

/** What `codingRate` symbols carry. */
function blockBits(modulation: Modulation): number {
  return 4 * (modulation.spreadingFactor - (symbolMs(modulation) > LONG_SYMBOL_MS ? 2 : 0));
}
