import { loadLibc } from './libc.js';

export const SOL_UDP = 17;
export const UDP_SEGMENT = 103;
export const UDP_GRO = 104;
/** The most that one UDP datagram over IPv6 carries. */
const MAX_DATAGRAM_BYTES = 65_527;
export const SOCKADDR_BYTES = 28;

/** The words of an `mmsghdr`, which is a `msghdr` and the length of what was received. */
const WORD = { nameBytes: 1, controlBytes: 5, receivedBytes: 7, count: 8 } as const;
/** Where the parts start that a header points to. */
const AT = { vector: 0, name: 32, control: 64, data: 128 } as const;
const CONTROL_BYTES = 32;

/** Headers that lie back to back, as `recvmmsg` takes them. */
export function messageHeaders(count: number): MessageHeader[] {
  const headerBytes = WORD.count * loadLibc().wordBytes;
  const all = Buffer.allocUnsafeSlow(count * headerBytes);
  return Array.from(
    { length: count },
    (_, at) => new MessageHeader(all.subarray(at * headerBytes)),
  );
}

/**
 * What `sendmsg` and `recvmsg` take, laid out once: an IPv6 address, a buffer, and one control message
 * with the size of the datagrams that lie back to back in the buffer. Every processor that we run on is
 * little-endian, so a size fits the first half of its word.
 */
export class MessageHeader {
  readonly name: Buffer;
  readonly data: Buffer;
  /** The header, and the parts that it points to, as ints. */
  private readonly header: Int32Array;
  private readonly parts: Int32Array;
  private readonly intsPerWord: number;
  /** A control message is its length in a word, two ints, and then its value. */
  private readonly valueAt: number;

  /** `bytes` starts with the header. */
  constructor(readonly bytes: Buffer = Buffer.allocUnsafeSlow(WORD.count * loadLibc().wordBytes)) {
    const { wordBytes, addressOf } = loadLibc();
    const parts = Buffer.allocUnsafeSlow(AT.data + MAX_DATAGRAM_BYTES).fill(0, 0, AT.data);
    this.name = parts.subarray(AT.name, AT.name + SOCKADDR_BYTES);
    this.data = parts.subarray(AT.data);
    this.intsPerWord = wordBytes / 4;
    this.header = new Int32Array(bytes.buffer, bytes.byteOffset, WORD.count * this.intsPerWord);
    this.parts = new Int32Array(parts.buffer, 0, AT.data / 4);
    this.valueAt = AT.control / 4 + this.intsPerWord + 2;

    const pointer = (at: number): bigint => addressOf(parts) + BigInt(at);
    const fill = (target: Buffer, words: readonly bigint[]): void =>
      words.forEach((word, index) => {
        if (wordBytes === 8) target.writeBigUInt64LE(word, 8 * index);
        else target.writeUInt32LE(Number(word), 4 * index);
      });
    const name = [pointer(AT.name), BigInt(SOCKADDR_BYTES)];
    fill(bytes, [...name, pointer(AT.vector), 1n, pointer(AT.control), 0n, 0n, 0n]);
    fill(parts, [pointer(AT.data), BigInt(MAX_DATAGRAM_BYTES)]);
    this.prepareToReceive();
  }

  /** Only `recvmmsg` sets it. */
  get receivedBytes(): number {
    return this.header[WORD.receivedBytes * this.intsPerWord] ?? 0;
  }

  /** After receiving: the integer in the first control message, if that is of this level and type. */
  controlValue(level: number, type: number): number | undefined {
    const { parts, valueAt } = this;
    if (this.header[WORD.controlBytes * this.intsPerWord] === 0) return undefined;
    return parts[valueAt - 2] === level && parts[valueAt - 1] === type ? parts[valueAt] : undefined;
  }

  prepareToReceive(): void {
    const { header, intsPerWord } = this;
    // The kernel writes back the address's length, which is 0 for an entry of the error queue.
    header[WORD.nameBytes * intsPerWord] = SOCKADDR_BYTES;
    header[WORD.controlBytes * intsPerWord] = CONTROL_BYTES;
  }

  /** A header that has sent cannot receive. */
  prepareToSend(dataBytes: number, segmentBytes: number): void {
    const { parts, valueAt, intsPerWord } = this;
    // The segments' size takes two bytes.
    const controlBytes = 4 * valueAt + 2 - AT.control;
    parts[AT.vector / 4 + intsPerWord] = dataBytes;
    this.header[WORD.controlBytes * intsPerWord] = segmentBytes < dataBytes ? controlBytes : 0;
    parts[AT.control / 4] = controlBytes;
    parts[valueAt - 2] = SOL_UDP;
    parts[valueAt - 1] = UDP_SEGMENT;
    parts[valueAt] = segmentBytes;
  }
}
