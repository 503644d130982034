// What a controller says of itself. A short answer reads as the most modest one.
import { view } from '../bytes.js';
import { LEGACY_DATA_BYTES } from './commands.js';

const FIRST_LE_VERSION = 6;
const LE_VERSIONS = ['4.0', '4.1', '4.2', '5.0', '5.1', '5.2', '5.3', '5.4', '6.0', '6.1'];
const VERSION_5 = 9;
const EXTENDED_ADVERTISING_BIT = 12;

export interface Version {
  readonly name: string;
  readonly isBefore5: boolean;
  /** The Bluetooth SIG's number for the chip's maker. */
  readonly manufacturerId?: number;
}

export function decodeVersion(result: Uint8Array): Version {
  const [number = 0] = result;
  return {
    name: LE_VERSIONS[number - FIRST_LE_VERSION] ?? `HCI version ${number}`,
    isBefore5: number < VERSION_5,
    manufacturerId: result.length >= 6 ? view(result).readUInt16LE(4) : undefined,
  };
}

export function hasExtendedAdvertising(features: Uint8Array): boolean {
  return !!((features[EXTENDED_ADVERTISING_BIT >> 3] ?? 0) & (1 << (EXTENDED_ADVERTISING_BIT & 7)));
}

export function decodeMaxLength(result: Uint8Array): number {
  return Math.max(LEGACY_DATA_BYTES, result.length >= 2 ? view(result).readUInt16LE(0) : 0);
}
