// A mesh frame as advertising data. firmware-docs/reference/radios/bluetooth.md draws the layout.
import { concat } from '../bytes.js';

/** Manufacturer data, of the company number that belongs to nobody, and "Fh". */
const MARK = [0xff, 0xff, 0xff, 0x46, 0x68];
/** A length, the mark and a serial number. */
export const ADVERTISEMENT_HEADER_BYTES = MARK.length + 2;

export interface Advertisement {
  /** The same in all copies of one frame, and different in the next. */
  readonly serial: number;
  readonly frame: Uint8Array;
}

export function encodeAdvertisement({ serial, frame }: Advertisement): Uint8Array {
  const length = ADVERTISEMENT_HEADER_BYTES - 1 + frame.length;
  return concat([Uint8Array.of(length, ...MARK, serial), frame]);
}

/** True also for the start of one. */
export function isOurs(data: Uint8Array): boolean {
  return MARK.every((byte, at) => data[1 + at] === byte);
}

/** Undefined for other people's, and for one that is cut short. */
export function decodeAdvertisement(data: Uint8Array): Advertisement | undefined {
  const end = 1 + (data[0] ?? 0);
  const isWhole = end > ADVERTISEMENT_HEADER_BYTES && end <= data.length;
  if (!isWhole || !isOurs(data)) return undefined;
  return {
    serial: data[ADVERTISEMENT_HEADER_BYTES - 1] ?? 0,
    frame: data.subarray(ADVERTISEMENT_HEADER_BYTES, end),
  };
}
