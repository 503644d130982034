// Cuts a serial stream only between MAVLink frames, whatever messages they hold. No byte is lost or changed.
import { concat } from './bytes.js';
import { addToCrc, CRC_BYTES, HEADER_BYTES, START_BYTES } from './mavlink.js';

const SIGNED = 0x01;
const SIGNATURE_BYTES = 13;
/** A CRC ends with a byte that depends on the message. Whichever it is, it adds one of these terms. */
const LAST_TERMS = new Set(Array.from({ length: 256 }, (_, byte) => addToCrc(0, byte)));

export class MavlinkCutter {
  private rest: Uint8Array = new Uint8Array(0);

  /** `maxBytes` must hold the longest frame, which has 280. */
  constructor(private readonly maxBytes: number) {}

  get isMidFrame(): boolean {
    return this.rest.length > 0;
  }

  /** Gives all that is complete, in as few pieces as hold it. */
  push(bytes: Uint8Array): Uint8Array[] {
    const stream = concat([this.rest, bytes]);
    const pieces: Uint8Array[] = [];
    let [start, at] = [0, 0];
    for (let length; at < stream.length && (length = stepAt(stream.subarray(at))); at += length) {
      if (at + length - start <= this.maxBytes) continue;
      pieces.push(stream.subarray(start, at));
      start = at;
    }
    this.rest = stream.subarray(at);
    return at > start ? [...pieces, stream.subarray(start, at)] : pieces;
  }

  /** Gives up on the frame that has begun. */
  flush(): Uint8Array {
    const { rest } = this;
    this.rest = new Uint8Array(0);
    return rest;
  }
}

/** The length of the frame at the start, 1 if none starts there, or 0 if that is not known yet. */
function stepAt(bytes: Uint8Array): number {
  const [start, payloadBytes, flags] = bytes;
  if (start !== START_BYTES[1] && start !== START_BYTES[2]) return 1;
  if (payloadBytes === undefined || flags === undefined) return 0;
  const version = start === START_BYTES[1] ? 1 : 2;
  if (version === 2 && flags > SIGNED) return 1;
  const crcAt = HEADER_BYTES[version] + payloadBytes;
  const length = crcAt + CRC_BYTES + (version === 2 && flags === SIGNED ? SIGNATURE_BYTES : 0);
  if (bytes.length < length) return 0;
  const crc = bytes.subarray(1, crcAt).reduce(addToCrc, 0xffff);
  const sent = (bytes[crcAt] ?? 0) | ((bytes[crcAt + 1] ?? 0) << 8);
  return LAST_TERMS.has(sent ^ (crc >> 8)) ? length : 1;
}
