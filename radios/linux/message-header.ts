import { loadLibc } from './libc.js';

export const SOL_UDP = 17;
export const UDP_SEGMENT = 103;
export const UDP_GRO = 104;
/** The most that one UDP datagram over IPv6 carries. */
const MAX_DATAGRAM_BYTES = 65_527;
export const SOCKADDR_BYTES = 28;

/** The words of a `msghdr`, and of the one `iovec` that follows it here. */
const WORD = { nameBytes: 1, controlBytes: 5, vector: 7, dataBytes: 8 } as const;
const AT = { name: 128, control: 192, data: 256 } as const;
const CONTROL_BYTES = 32;

/**
 * What `sendmsg` and `recvmsg` take, laid out once: an IPv6 address, a buffer, and one control message
 * with the size of the datagrams that lie back to back in the buffer.
 */
export class MessageHeader {
  /** The whole, which starts with the `msghdr`. */
  readonly bytes = Buffer.allocUnsafeSlow(AT.data + MAX_DATAGRAM_BYTES).fill(0, 0, AT.data);
  readonly name = this.bytes.subarray(AT.name, AT.name + SOCKADDR_BYTES);
  readonly data = this.bytes.subarray(AT.data);
  private readonly wordBytes = loadLibc().wordBytes;
  /** A control message is its length in a word, two ints, and then this. */
  private readonly sizeAt = AT.control + this.wordBytes + 8;

  constructor() {
    const { bytes, wordBytes } = this;
    const base = loadLibc().addressOf(bytes);
    const pointer = (at: number): bigint => base + BigInt(at);
    const name = [pointer(AT.name), BigInt(SOCKADDR_BYTES)];
    const vector = [pointer(WORD.vector * wordBytes), 1n];
    const words = [...name, ...vector, pointer(AT.control), 0n, 0n, pointer(AT.data)];
    words.forEach((word, index) => {
      if (wordBytes === 8) bytes.writeBigUInt64LE(word, 8 * index);
      else bytes.writeUInt32LE(Number(word), 4 * index);
    });
  }

  /** After receiving, where the kernel has joined datagrams: the size of all but the last. */
  get segmentBytes(): number | undefined {
    return this.controlValue(SOL_UDP, UDP_GRO);
  }

  /** After receiving: the integer in the first control message, if that is of this level and type. */
  controlValue(level: number, type: number): number | undefined {
    const { bytes, sizeAt } = this;
    const hasControl = bytes.readUInt32LE(WORD.controlBytes * this.wordBytes) > 0;
    const isWanted =
      bytes.readInt32LE(sizeAt - 8) === level && bytes.readInt32LE(sizeAt - 4) === type;
    return hasControl && isWanted ? bytes.readInt32LE(sizeAt) : undefined;
  }

  prepareToReceive(): void {
    // The kernel writes back the address's length, which is 0 for an entry of the error queue.
    this.setWord(WORD.nameBytes, SOCKADDR_BYTES);
    this.setWord(WORD.dataBytes, MAX_DATAGRAM_BYTES);
    this.setWord(WORD.controlBytes, CONTROL_BYTES);
  }

  prepareToSend(dataBytes: number, segmentBytes: number): void {
    const { bytes, sizeAt } = this;
    const controlBytes = sizeAt + 2 - AT.control;
    this.setWord(WORD.dataBytes, dataBytes);
    this.setWord(WORD.controlBytes, segmentBytes < dataBytes ? controlBytes : 0);
    bytes.writeUInt32LE(controlBytes, AT.control);
    bytes.writeInt32LE(SOL_UDP, sizeAt - 8);
    bytes.writeInt32LE(UDP_SEGMENT, sizeAt - 4);
    bytes.writeUInt16LE(segmentBytes, sizeAt);
  }

  /** Every processor that we run on is little-endian, so a size fits the word's first half. */
  private setWord(index: number, value: number): void {
    this.bytes.writeUInt32LE(value, index * this.wordBytes);
  }
}
