// What a transceiver and its host tell each other. firmware-docs/reference/serial-protocol.md specifies it.
import type { Direction } from '../hal/rotator.js';
import { view } from './bytes.js';

const STATUS_BYTES = 9;
const FLAG_LOCKED = 0x01;
const NO_DBM = 127;
const NO_NUMBER = 0xffff;
const CENTI = 100;

export interface TransceiverStatus {
  /** It hears the far transceiver. */
  readonly locked: boolean;
  readonly rssiDbm?: number;
  readonly sensitivityDbm?: number;
  /** The room in its transmit queue. */
  readonly freeBytes?: number;
  /** Only if it can be steered. */
  readonly direction?: Direction;
}

export function encodeStatus(status: TransceiverStatus): Uint8Array {
  const { locked, rssiDbm = NO_DBM, sensitivityDbm = NO_DBM, freeBytes, direction } = status;
  const bytes = Buffer.alloc(STATUS_BYTES);
  bytes.writeUInt8(locked ? FLAG_LOCKED : 0);
  bytes.writeInt8(Math.max(-128, Math.round(rssiDbm)), 1);
  bytes.writeInt8(Math.max(-128, Math.round(sensitivityDbm)), 2);
  bytes.writeUInt16BE(freeBytes === undefined ? NO_NUMBER : Math.min(NO_NUMBER - 1, freeBytes), 3);
  if (direction) bytes.set(encodeDirection(direction), 5);
  else bytes.writeUInt16BE(NO_NUMBER, 5);
  return bytes;
}

/** Fields that are left off the end are unknown, and so are impossible values. */
export function decodeStatus(payload: Uint8Array): TransceiverStatus {
  const bytes = view(payload);
  const dbmAt = (at: number): number | undefined =>
    at < bytes.length && bytes.readInt8(at) < 0 ? bytes.readInt8(at) : undefined;
  const freeBytes = bytes.length >= 5 ? bytes.readUInt16BE(3) : NO_NUMBER;
  return {
    locked: !!((bytes[0] ?? 0) & FLAG_LOCKED),
    rssiDbm: dbmAt(1),
    sensitivityDbm: dbmAt(2),
    freeBytes: freeBytes === NO_NUMBER ? undefined : freeBytes,
    direction: decodeDirection(bytes.subarray(5)),
  };
}

export function encodeDirection({ azimuthDeg, elevationDeg }: Direction): Uint8Array {
  const turn = 360 * CENTI;
  const bytes = Buffer.alloc(4);
  bytes.writeUInt16BE(((Math.round(CENTI * azimuthDeg) % turn) + turn) % turn);
  bytes.writeInt16BE(Math.round(CENTI * Math.max(-90, Math.min(90, elevationDeg))), 2);
  return bytes;
}

export function decodeDirection(payload: Uint8Array): Direction | undefined {
  if (payload.length < 4) return undefined;
  const bytes = view(payload);
  const [azimuthDeg, elevationDeg] = [bytes.readUInt16BE(0) / CENTI, bytes.readInt16BE(2) / CENTI];
  return azimuthDeg < 360 && Math.abs(elevationDeg) <= 90
    ? { azimuthDeg, elevationDeg }
    : undefined;
}
