// Frames on a byte stream: a zero, COBS(kind, payload, CRC-32), a zero. COBS leaves no zero inside a
// frame, so a reader that has lost its place finds it again at the very next frame.
import crc32 from 'crc-32';
import { view } from './bytes.js';

export const MAX_SERIAL_PAYLOAD_BYTES = 1500;
/** Readers skip kinds that they do not know. */
export const KINDS = { mesh: 0, status: 1, steer: 2, keepAlive: 3 } as const;

const DELIMITER = 0;
const CRC_BYTES = 4;
const LONGEST_RUN = 0xff;

function stuffedLength(length: number): number {
  return length + 1 + Math.floor(length / (LONGEST_RUN - 1));
}

export function encodeSerialFrame(kind: number, payload: Uint8Array): Uint8Array {
  const content = Buffer.allocUnsafe(1 + payload.length + CRC_BYTES);
  content[0] = kind;
  content.set(payload, 1);
  content.writeInt32LE(crc32.buf(content.subarray(0, -CRC_BYTES)), 1 + payload.length);

  const line = Buffer.alloc(stuffedLength(content.length) + 2, DELIMITER);
  let runAt = 1;
  let at = 2;
  for (const byte of content) {
    if (byte !== DELIMITER) line[at++] = byte;
    if (byte === DELIMITER || at - runAt === LONGEST_RUN) {
      line[runAt] = at - runAt;
      runAt = at++;
    }
  }
  line[runAt] = at - runAt;
  return line.subarray(0, at + 1);
}

function unstuff(stuffed: Buffer): Buffer | undefined {
  const content = Buffer.allocUnsafe(stuffed.length);
  let length = 0;
  for (let at = 0; at < stuffed.length;) {
    const run = stuffed.readUInt8(at);
    if (at + run > stuffed.length) return undefined;
    length += stuffed.copy(content, length, at + 1, at + run);
    at += run;
    if (run !== LONGEST_RUN && at < stuffed.length) content[length++] = DELIMITER;
  }
  return content.subarray(0, length);
}

export interface SerialFrameHandler {
  frame(kind: number, payload: Uint8Array): void;
  /** Bytes between two delimiters that were no frame. */
  noise(): void;
}

export class SerialFrameReader {
  private readonly stuffed = Buffer.alloc(stuffedLength(1 + MAX_SERIAL_PAYLOAD_BYTES + CRC_BYTES));
  /** Counts on past the buffer's end, which marks the frame as too long. */
  private length = 0;

  constructor(private readonly handler: SerialFrameHandler) {}

  push(bytes: Uint8Array): void {
    let rest = view(bytes);
    for (let end = rest.indexOf(DELIMITER); end >= 0; end = rest.indexOf(DELIMITER)) {
      this.collect(rest.subarray(0, end));
      if (this.length > 0) this.finish();
      rest = rest.subarray(end + 1);
    }
    this.collect(rest);
  }

  private collect(bytes: Buffer): void {
    if (this.length < this.stuffed.length) bytes.copy(this.stuffed, this.length);
    this.length += bytes.length;
  }

  private finish(): void {
    const fits = this.length <= this.stuffed.length;
    const content = fits ? unstuff(this.stuffed.subarray(0, this.length)) : undefined;
    this.length = 0;
    if (!content || content.length <= CRC_BYTES) return this.handler.noise();
    const crcAt = content.length - CRC_BYTES;
    if (crc32.buf(content.subarray(0, crcAt)) !== content.readInt32LE(crcAt)) {
      return this.handler.noise();
    }
    this.handler.frame(content.readUInt8(0), content.subarray(1, crcAt));
  }
}
