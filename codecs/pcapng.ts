// Writes the pcapng capture format, in which each of a node's radios is an interface.
import { concat } from './bytes.js';

const BLOCKS = { section: 0x0a0d0d0a, interface: 1, packet: 6 };
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const OPTIONS = { interfaceName: 2, packetFlags: 2, application: 4 };
const [INBOUND, OUTBOUND] = [1, 2];
/** Wireshark's link type for a message whose first tags name the dissector that reads it. */
const LINKTYPE_UPPER_PDU = 252;
const DISSECTOR_TAG = Buffer.from('\0\x0c\0\x08forehop\0\0\0\0\0', 'latin1');

/** The record that stands before each frame's messages. firmware-docs/forehop.lua reads it. */
export const CAPTURE_FORMAT = 1;
const RECORD_BYTES = 12;

export interface CapturedFrame {
  readonly radio: string;
  /** Microseconds since 1970. */
  readonly timeUs: number;
  readonly isOutgoing: boolean;
  readonly from: number;
  /** Undefined in a broadcast. */
  readonly to?: number;
  readonly counter: number;
  readonly rssiDbm?: number;
  readonly body: Uint8Array;
}

export class PcapngWriter {
  private readonly radios: string[] = [];

  /** What a file starts with. */
  header(application: string): Uint8Array {
    const unknownLength = [0xffffffff, 0xffffffff];
    const name = option(OPTIONS.application, Buffer.from(application));
    return block(BLOCKS.section, words(BYTE_ORDER_MAGIC, 1, ...unknownLength), name);
  }

  /** With the first frame of a radio comes the block that describes it. */
  frame(frame: CapturedFrame): Uint8Array {
    const { radio, timeUs, isOutgoing } = frame;
    const blocks: Uint8Array[] = [];
    if (!this.radios.includes(radio)) {
      this.radios.push(radio);
      const name = option(OPTIONS.interfaceName, Buffer.from(radio));
      blocks.push(block(BLOCKS.interface, words(LINKTYPE_UPPER_PDU, 0), name));
    }
    const data = concat([DISSECTOR_TAG, recordOf(frame), frame.body]);
    const time = [Math.floor(timeUs / 2 ** 32), timeUs % 2 ** 32];
    const fields = words(this.radios.indexOf(radio), ...time, data.length, data.length);
    const flags = option(OPTIONS.packetFlags, words(isOutgoing ? OUTBOUND : INBOUND));
    return concat([...blocks, block(BLOCKS.packet, concat([fields, padded(data)]), flags)]);
  }
}

function recordOf({ isOutgoing, from, to = 0, counter, rssiDbm = 0 }: CapturedFrame): Uint8Array {
  const record = Buffer.alloc(RECORD_BYTES);
  record.set([CAPTURE_FORMAT, Number(isOutgoing)]);
  record.writeUInt16BE(from, 2);
  record.writeUInt16BE(to, 4);
  record.writeUInt32BE(counter % 2 ** 32, 6);
  record.writeInt16BE(Math.max(-999, Math.min(999, Math.round(rssiDbm))), 10);
  return record;
}

/** Each of our blocks has one option, and then the mark that ends them. */
function block(type: number, fields: Uint8Array, onlyOption: Uint8Array): Uint8Array {
  const length = 16 + fields.length + onlyOption.length;
  return concat([words(type, length), fields, onlyOption, words(0, length)]);
}

function option(code: number, value: Uint8Array): Uint8Array {
  return concat([words(code + value.length * 2 ** 16), padded(value)]);
}

function padded(bytes: Uint8Array): Uint8Array {
  return concat([bytes, new Uint8Array(-bytes.length & 3)]);
}

/** Little-endian, so that two 16-bit fields are one word with the first in its low half. */
function words(...values: number[]): Uint8Array {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, at) => bytes.writeUInt32LE(value, 4 * at));
  return bytes;
}
