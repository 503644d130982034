// The HCI commands that advertising and scanning need. Numbers are little-endian.
import { concat } from '../bytes.js';

export const H4_COMMAND = 0x01;

export const OPCODES = {
  setEventMask: 0x0c01,
  reset: 0x0c03,
  readVersion: 0x1001,
  setLeEventMask: 0x2001,
  readLeFeatures: 0x2003,
  setRandomAddress: 0x2005,
  setAdvertisingParameters: 0x2006,
  setAdvertisingData: 0x2008,
  setAdvertisingEnable: 0x200a,
  setScanParameters: 0x200b,
  setScanEnable: 0x200c,
  setAdvertisingSetAddress: 0x2035,
  setExtendedAdvertisingParameters: 0x2036,
  setExtendedAdvertisingData: 0x2037,
  setExtendedAdvertisingEnable: 0x2039,
  readMaxAdvertisingLength: 0x203a,
  setExtendedScanParameters: 0x2041,
  setExtendedScanEnable: 0x2042,
} as const;

export type CommandName = keyof typeof OPCODES;

export interface Command {
  readonly name: CommandName;
  readonly parameters: Uint8Array;
}

/** The controller's own address, or one that it has been given. */
export type AddressType = keyof typeof ADDRESS_TYPES;

export const LEGACY_DATA_BYTES = 31;
/** The shortest that Bluetooth allows. */
export const ADVERTISING_INTERVAL_MS = 20;
/** A controller adds up to this much to each interval, at random. */
export const ADVERTISING_DELAY_MS = 10;

const SLOT_MS = 0.625;
/** How long the scanner stays on each of the three channels. It never rests between them. */
const SCAN_WINDOW_MS = 100;
const INTERVAL = u16(ADVERTISING_INTERVAL_MS / SLOT_MS);
const SCAN = [...u16(SCAN_WINDOW_MS / SLOT_MS), ...u16(SCAN_WINDOW_MS / SLOT_MS)];
const NO_PEER = [0, 0, 0, 0, 0, 0, 0];
const ADV_IND = 0;
const ADV_NONCONN_IND = 3;
const ADDRESS_TYPES = { public: 0, random: 1 };
const ALL_CHANNELS = 0b111;
const ANYONE = 0;
const ACCEPT_LIST_ONLY = 3;
const PASSIVE = 0;
const KEEP_DUPLICATES = 0;
const PHY_1M = 1;
const SET = 0;
const WHOLE_DATA = 3;
const UNFRAGMENTED = 1;

export function encodeCommand({ name, parameters }: Command): Uint8Array {
  return concat([Uint8Array.of(H4_COMMAND, ...u16(OPCODES[name]), parameters.length), parameters]);
}

export const RESET = command('reset');
export const READ_VERSION = command('readVersion');
export const READ_LE_FEATURES = command('readLeFeatures');
/** Hardware Error and LE Meta, which is off after a reset. */
export const SET_EVENT_MASK = command('setEventMask', mask(15, 61));

export function setRandomAddress(address: Uint8Array): Command {
  return command('setRandomAddress', address);
}

/** A controller that has been given a command of one family refuses the other until it is reset. */
export const LEGACY = {
  /** Advertising Report. */
  eventMask: command('setLeEventMask', mask(1)),
  scanParameters: (own: AddressType): Command =>
    command('setScanParameters', [PASSIVE, ...SCAN, ADDRESS_TYPES[own], ANYONE]),
  scan: command('setScanEnable', [1, KEEP_DUPLICATES]),
  parameters: (own: AddressType): Command => legacyParameters(ADV_NONCONN_IND, own, ANYONE),
  /** Nobody can connect in fact, since the accept list is empty. */
  connectableParameters: (own: AddressType): Command =>
    legacyParameters(ADV_IND, own, ACCEPT_LIST_ONLY),
  data: (data: Uint8Array): Command =>
    command('setAdvertisingData', [data.length], data, zeros(LEGACY_DATA_BYTES - data.length)),
  start: command('setAdvertisingEnable', [1]),
  stop: command('setAdvertisingEnable', [0]),
};

export const EXTENDED = {
  /** Extended Advertising Report and Advertising Set Terminated. */
  eventMask: command('setLeEventMask', mask(12, 17)),
  readMaxLength: command('readMaxAdvertisingLength'),
  scanParameters: (own: AddressType): Command =>
    command('setExtendedScanParameters', [ADDRESS_TYPES[own], ANYONE, PHY_1M, PASSIVE], SCAN),
  /** With no duration and no period. */
  scan: command('setExtendedScanEnable', [1, KEEP_DUPLICATES], u16(0), u16(0)),
  parameters: (own: AddressType, txPowerDbm: number): Command =>
    command(
      'setExtendedAdvertisingParameters',
      // No properties: neither connectable nor scannable.
      [SET, ...u16(0), ...INTERVAL, 0, ...INTERVAL, 0],
      [ALL_CHANNELS, ADDRESS_TYPES[own], ...NO_PEER, ANYONE, txPowerDbm & 0xff],
      // No skipped events, advertising SID 0, and no word of scan requests.
      [PHY_1M, 0, PHY_1M, 0, 0],
    ),
  address: (address: Uint8Array): Command => command('setAdvertisingSetAddress', [SET], address),
  data: (data: Uint8Array): Command =>
    command('setExtendedAdvertisingData', [SET, WHOLE_DATA, UNFRAGMENTED, data.length], data),
  start: (events: number): Command =>
    command('setExtendedAdvertisingEnable', [1, 1, SET, ...u16(0), events]),
  stop: command('setExtendedAdvertisingEnable', [0, 1, SET, ...u16(0), 0]),
};

function legacyParameters(type: number, own: AddressType, filter: number): Command {
  return command(
    'setAdvertisingParameters',
    [...INTERVAL, ...INTERVAL, type, ADDRESS_TYPES[own]],
    [...NO_PEER, ALL_CHANNELS, filter],
  );
}

function command(name: CommandName, ...parts: (readonly number[] | Uint8Array)[]): Command {
  return { name, parameters: concat(parts.map((part) => Uint8Array.from(part))) };
}

function u16(value: number): number[] {
  return [value & 0xff, value >> 8];
}

function zeros(count: number): Uint8Array {
  return new Uint8Array(count);
}

function mask(...bits: number[]): Uint8Array {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(bits.reduce((sum, bit) => sum | (1n << BigInt(bit)), 0n));
  return bytes;
}
