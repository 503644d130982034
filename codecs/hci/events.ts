// What a controller tells its host.
import { view } from '../bytes.js';

export const EVENT_CODES = {
  commandComplete: 0x0e,
  commandStatus: 0x0f,
  hardwareError: 0x10,
  leMeta: 0x3e,
} as const;
export const SUBEVENTS = { report: 0x02, extendedReport: 0x0d, setTerminated: 0x12 } as const;
export const STATUS = {
  success: 0x00,
  unknownCommand: 0x01,
  disallowed: 0x0c,
  invalidParameters: 0x12,
} as const;

export const ADDRESS_BYTES = 6;
const LEGACY_PDU = 0x10;
const DATA_STATES = ['complete', 'more', 'truncated'] as const;
/** HCI allows up to +20, and 127 for unknown, but no real signal arrives with a milliwatt. */
const STRONGEST_DBM = -1;

export interface Report {
  /** As people write it: c4:01:…. */
  readonly address: string;
  /** Which of the sender's advertising sets. */
  readonly set: number;
  readonly isLegacy: boolean;
  readonly state: (typeof DATA_STATES)[number];
  readonly data: Uint8Array;
  readonly rssiDbm?: number;
}

export interface Answer {
  readonly type: 'answer';
  /** How many commands the controller can take now. */
  readonly credits: number;
  /** Zero where it only grants credits. */
  readonly opcode: number;
  readonly status: number;
  readonly result: Uint8Array;
}

export type HciEvent =
  | Answer
  | { readonly type: 'reports'; readonly reports: readonly Report[] }
  | { readonly type: 'hardwareError' | 'advertisingEnded' | 'other' };

/** Undefined if the parameters do not fit the code. */
export function decodeEvent(code: number, parameters: Uint8Array): HciEvent | undefined {
  const bytes = view(parameters);
  const [first = 0, second = 0] = bytes;
  switch (code) {
    case EVENT_CODES.commandComplete:
      if (bytes.length < 3) return undefined;
      return answer(first, bytes.readUInt16LE(1), bytes[3] ?? 0, bytes.subarray(4));
    case EVENT_CODES.commandStatus:
      if (bytes.length < 4) return undefined;
      return answer(second, bytes.readUInt16LE(2), first, bytes.subarray(4));
    case EVENT_CODES.hardwareError:
      return { type: 'hardwareError' };
    case EVENT_CODES.leMeta:
      if (first === SUBEVENTS.report) return reports(bytes, legacyReport);
      if (first === SUBEVENTS.extendedReport) return reports(bytes, extendedReport);
      return { type: first === SUBEVENTS.setTerminated ? 'advertisingEnded' : 'other' };
    default:
      return { type: 'other' };
  }
}

export function formatAddress(address: Uint8Array): string {
  return Buffer.from(address)
    .reverse()
    .toString('hex')
    .replace(/..(?!$)/g, '$&:');
}

function answer(credits: number, opcode: number, status: number, result: Uint8Array): Answer {
  return { type: 'answer', credits, opcode, status, result };
}

type ReportReader = (bytes: Buffer) => [report: Report, rest: Buffer] | undefined;

function reports(parameters: Buffer, read: ReportReader): HciEvent | undefined {
  const found: Report[] = [];
  let rest = parameters.subarray(2);
  while (found.length < (parameters[1] ?? 1)) {
    const next = read(rest);
    if (!next) return undefined;
    found.push(next[0]);
    rest = next[1];
  }
  return { type: 'reports', reports: found };
}

/** Type, address type, address, length, data, RSSI. */
const legacyReport: ReportReader = (bytes) => {
  const end = 9 + (bytes[8] ?? 0);
  if (bytes.length <= end) return undefined;
  const report: Report = {
    address: formatAddress(bytes.subarray(2, 8)),
    set: 0,
    isLegacy: true,
    state: 'complete',
    data: bytes.subarray(9, end),
    rssiDbm: signal(bytes.readInt8(end)),
  };
  return [report, bytes.subarray(end + 1)];
};

/** Type 2, address type, address, PHYs 2, set, power, RSSI, interval 2, target 7, length, data. */
const extendedReport: ReportReader = (bytes) => {
  const end = 24 + (bytes[23] ?? 0);
  if (bytes.length < end) return undefined;
  const type = bytes.readUInt16LE(0);
  const report: Report = {
    address: formatAddress(bytes.subarray(3, 9)),
    set: bytes.readUInt8(11),
    isLegacy: !!(type & LEGACY_PDU),
    state: DATA_STATES[(type >> 5) & 0b11] ?? 'truncated',
    data: bytes.subarray(24, end),
    rssiDbm: signal(bytes.readInt8(13)),
  };
  return [report, bytes.subarray(end)];
};

function signal(dbm: number): number | undefined {
  return dbm <= STRONGEST_DBM && dbm >= -127 ? dbm : undefined;
}
