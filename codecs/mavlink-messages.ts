// The payloads of the MAVLink messages that pass between a SiK radio and its host.
import { view } from './bytes.js';
import { MESSAGE_IDS } from './mavlink.js';
import type { MavlinkPacket } from './mavlink.js';

/** A SiK radio signs its status "3D". */
export const SIK_SOURCE = { system: 0x33, component: 0x44 };

/** From an active onboard controller that is no autopilot. It ends in no zero, so it stays whole. */
export const HEARTBEAT = Uint8Array.of(0, 0, 0, 0, 18, 8, 0, 4, 3);

/** Types from 32768 up need no registration. */
const EXTENSION_TYPE = 0x8f48;
/** The type, and a target network, system and component, which are zero for all. */
const EXTENSION_HEADER_BYTES = 5;
/** V2_EXTENSION has no length, so this keeps a frame's own trailing zeros from being trimmed. */
const END_MARK = 1;
export const EXTENSION_OVERHEAD_BYTES = EXTENSION_HEADER_BYTES + 1;

export function encodeExtension(frame: Uint8Array): Uint8Array {
  const payload = Buffer.alloc(frame.length + EXTENSION_OVERHEAD_BYTES);
  payload.writeUInt16LE(EXTENSION_TYPE);
  payload.set(frame, EXTENSION_HEADER_BYTES);
  payload[payload.length - 1] = END_MARK;
  return payload;
}

/** The mesh frame in a packet, if there is one. */
export function decodeExtension({ messageId, payload }: MavlinkPacket): Uint8Array | undefined {
  const markAt = payload.findLastIndex((byte) => byte !== 0);
  const isOurs =
    messageId === MESSAGE_IDS.extension &&
    markAt >= EXTENSION_HEADER_BYTES &&
    payload[markAt] === END_MARK &&
    view(payload).readUInt16LE() === EXTENSION_TYPE;
  return isOurs ? payload.subarray(EXTENSION_HEADER_BYTES, markAt) : undefined;
}

/** Signal and noise are in the radio's own units; see `levelToDbm`. */
export interface RadioStatus {
  readonly receiveErrors: number;
  readonly correctedPackets: number;
  readonly signal: number;
  readonly remoteSignal: number;
  readonly bufferFreePercent: number;
  readonly noise: number;
  readonly remoteNoise: number;
}

const STATUS_BYTES = 9;

export function encodeRadioStatus(status: RadioStatus): Uint8Array {
  const { signal, remoteSignal, bufferFreePercent, noise, remoteNoise } = status;
  const payload = Buffer.alloc(STATUS_BYTES);
  payload.writeUInt16LE(status.receiveErrors, 0);
  payload.writeUInt16LE(status.correctedPackets, 2);
  payload.set([signal, remoteSignal, bufferFreePercent, noise, remoteNoise], 4);
  return payload;
}

export function decodeRadioStatus(packet: MavlinkPacket): RadioStatus | undefined {
  const { messageId, system, component } = packet;
  const isStatus =
    messageId === MESSAGE_IDS.radioStatus || messageId === MESSAGE_IDS.oldRadioStatus;
  if (!isStatus || system !== SIK_SOURCE.system || component !== SIK_SOURCE.component)
    return undefined;
  const payload = Buffer.concat([packet.payload], STATUS_BYTES);
  return {
    receiveErrors: payload.readUInt16LE(0),
    correctedPackets: payload.readUInt16LE(2),
    signal: payload.readUInt8(4),
    remoteSignal: payload.readUInt8(5),
    bufferFreePercent: Math.min(100, payload.readUInt8(6)),
    noise: payload.readUInt8(7),
    remoteNoise: payload.readUInt8(8),
  };
}

/** Undefined for zero, which means no reading, and for a level that no receiver could measure. */
export function levelToDbm(level: number): number | undefined {
  const dbm = Math.round(10 * (level / 1.9 - 127)) / 10;
  return level > 0 && dbm < 0 ? dbm : undefined;
}
