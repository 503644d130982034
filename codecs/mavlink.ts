// MAVLink 1 and 2 packets on a byte stream, for the few messages that matter to a SiK radio.
import { view } from './bytes.js';

export type MavlinkVersion = 1 | 2;

export const MESSAGE_IDS = { heartbeat: 0, radioStatus: 109, oldRadioStatus: 166, extension: 248 };
export const START_BYTES = { 1: 0xfe, 2: 0xfd } as const;
export const HEADER_BYTES = { 1: 6, 2: 10 } as const;
export const CRC_BYTES = 2;

/** Each message's CRC ends with a byte that is not sent, so an unknown message cannot be checked. */
const DEFINITIONS = new Map([
  [MESSAGE_IDS.heartbeat, { crcExtra: 50, payloadBytes: 9 }],
  [MESSAGE_IDS.radioStatus, { crcExtra: 185, payloadBytes: 9 }],
  [MESSAGE_IDS.oldRadioStatus, { crcExtra: 21, payloadBytes: 9 }],
  [MESSAGE_IDS.extension, { crcExtra: 8, payloadBytes: 254 }],
]);

export interface MavlinkPacket {
  readonly version: MavlinkVersion;
  readonly sequence: number;
  readonly system: number;
  readonly component: number;
  readonly messageId: number;
  /** Version 2 leaves trailing zeros out. */
  readonly payload: Uint8Array;
}

/** CRC-16/MCRF4XX of all that follows the start byte. */
function crcOf(covered: Uint8Array, messageId: number): number {
  const add = (crc: number, byte: number): number => {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
    return crc;
  };
  return add(covered.reduce(add, 0xffff), DEFINITIONS.get(messageId)?.crcExtra ?? 0);
}

export function encodePacket(packet: MavlinkPacket): Uint8Array {
  const { version, sequence, system, component, messageId, payload } = packet;
  let { length } = payload;
  while (version === 2 && length > 1 && payload[length - 1] === 0) length--;
  const names = [sequence & 0xff, system, component, messageId];
  const crcAt = HEADER_BYTES[version] + length;
  const bytes = Buffer.alloc(crcAt + CRC_BYTES);
  bytes.set([START_BYTES[version], length]);
  bytes.set(names, version === 1 ? 2 : 4);
  bytes.set(payload.subarray(0, length), HEADER_BYTES[version]);
  bytes.writeUInt16LE(crcOf(bytes.subarray(1, crcAt), messageId), crcAt);
  return bytes;
}

type Reading =
  | { readonly is: 'whole'; readonly packet: MavlinkPacket; readonly length: number }
  | { readonly is: 'damaged'; readonly length: number }
  | { readonly is: 'unfinished' | 'noise' };

/** The header is judged first, so that a stray start byte seldom has us wait for its "payload". */
function readPacket(bytes: Buffer): Reading {
  const version = ([1, 2] as const).find((known) => START_BYTES[known] === bytes[0]);
  if (!version) return { is: 'noise' };
  const headerBytes = HEADER_BYTES[version];
  if (bytes.length < headerBytes) return { is: 'unfinished' };
  const messageId = version === 1 ? bytes.readUInt8(5) : bytes.readUIntLE(7, 3);
  const hasUnknownFlags = version === 2 && bytes[2] !== 0;
  const payloadBytes = bytes.readUInt8(1);
  if (hasUnknownFlags || payloadBytes > (DEFINITIONS.get(messageId)?.payloadBytes ?? -1))
    return { is: 'noise' };
  const crcAt = headerBytes + payloadBytes;
  const length = crcAt + CRC_BYTES;
  if (bytes.length < length) return { is: 'unfinished' };
  if (bytes.readUInt16LE(crcAt) !== crcOf(bytes.subarray(1, crcAt), messageId))
    return { is: 'damaged', length };
  const [sequence = 0, system = 0, component = 0] = bytes.subarray(version === 1 ? 2 : 4);
  const payload = bytes.subarray(headerBytes, crcAt);
  return {
    is: 'whole',
    length,
    packet: { version, sequence, system, component, messageId, payload },
  };
}

export interface MavlinkHandler {
  packet(packet: MavlinkPacket): void;
  /** Once for each run of bytes that were no packet. */
  noise(): void;
}

/** Holds at most one unfinished packet, and one status that has landed in it. */
export class MavlinkReader {
  private rest: Buffer = Buffer.alloc(0);
  /** How much of `rest` was already there at the last `expire`. */
  private oldBytes = 0;
  private isInNoise = false;

  constructor(private readonly handler: MavlinkHandler) {}

  push(bytes: Uint8Array): void {
    this.rest = Buffer.concat([this.rest, view(bytes)]);
    this.scan(false);
  }

  /**
   * Gives up a packet that has been unfinished since the last call. Its end was lost, and on a quiet
   * link the packets behind it would wait long for enough bytes to prove that.
   */
  expire(): void {
    this.scan(true);
    this.oldBytes = this.rest.length;
  }

  private scan(isImpatient: boolean): void {
    while (this.rest.length > 0) {
      const reading = readPacket(this.rest);
      const verdict = reading.is === 'damaged' ? this.liftStatus(reading.length) : reading.is;
      if (verdict === 'unfinished' && !(isImpatient && this.oldBytes > 0)) return;
      if (reading.is === 'whole') this.accept(reading.packet, reading.length);
      else if (verdict !== 'lifted') this.skip();
    }
  }

  /** A radio writes its status between air packets, so one may lie inside a packet that was split. */
  private liftStatus(damagedBytes: number): 'lifted' | 'unfinished' | 'noise' {
    const { rest } = this;
    for (let at = 1; at < damagedBytes; at++) {
      const reading = readPacket(rest.subarray(at));
      if (reading.is === 'unfinished') return 'unfinished';
      if (reading.is !== 'whole') continue;
      const { messageId } = reading.packet;
      if (messageId !== MESSAGE_IDS.radioStatus && messageId !== MESSAGE_IDS.oldRadioStatus) break;
      this.rest = Buffer.concat([rest.subarray(0, at), rest.subarray(at + reading.length)]);
      this.oldBytes = Math.min(this.oldBytes, at);
      this.handler.packet(reading.packet);
      return 'lifted';
    }
    return 'noise';
  }

  private accept(packet: MavlinkPacket, length: number): void {
    this.advance(length);
    this.isInNoise = false;
    this.handler.packet(packet);
  }

  private skip(): void {
    this.advance(1);
    if (!this.isInNoise) this.handler.noise();
    this.isInNoise = true;
  }

  private advance(bytes: number): void {
    this.rest = this.rest.subarray(bytes);
    this.oldBytes = Math.max(0, this.oldBytes - bytes);
  }
}
