// KISS frames on a byte stream: FEND, a type byte, data, FEND, with no checksum.

export const FEND = 0xc0;
const FESC = 0xdb;
const TFEND = 0xdc;
const TFESC = 0xdd;

/** A TNC's commands, in the low half of the type byte. The high half is its port. */
export const TNC_COMMANDS = {
  data: 0,
  txDelayMs: 1,
  persistence: 2,
  slotTimeMs: 3,
  txTailMs: 4,
  fullDuplex: 5,
} as const;
/** A TNC counts time in these. */
export const TNC_TICK_MS = 10;

/** How a TNC takes its turn on the air. */
export interface TncParameters {
  /** From keying the transmitter to the first bit of data. */
  readonly txDelayMs: number;
  /** In each slot that the channel is free, it sends with a chance of (persistence + 1) / 256. */
  readonly persistence: number;
  readonly slotTimeMs: number;
  readonly txTailMs: number;
  /** It sends without listening first. */
  readonly fullDuplex: boolean;
}

/** Dire Wolf's defaults. Those of other TNCs are near them. */
export const USUAL_TNC_PARAMETERS: TncParameters = {
  txDelayMs: 300,
  persistence: 63,
  slotTimeMs: 100,
  txTailMs: 100,
  fullDuplex: false,
};

export function tncType(tncPort: number, command: number): number {
  return (tncPort << 4) | command;
}

/** The mean wait for a turn on an idle channel. */
export function tncWaitMs({ fullDuplex, slotTimeMs, persistence }: TncParameters): number {
  return fullDuplex ? 0 : (256 * slotTimeMs) / (persistence + 1);
}

/** One frame for each parameter that is given. */
export function encodeTncParameters(tncPort: number, given: Partial<TncParameters>): Uint8Array {
  const names = Object.keys(USUAL_TNC_PARAMETERS) as (keyof TncParameters)[];
  const frames = names.flatMap((name) => {
    if (given[name] === undefined) return [];
    const value = Math.ceil(Number(given[name]) / (name.endsWith('Ms') ? TNC_TICK_MS : 1));
    return encodeKissFrame(tncType(tncPort, TNC_COMMANDS[name]), Uint8Array.of(value));
  });
  return Buffer.concat(frames);
}

/** With both delimiters, since not every device lets the end of one frame open the next. */
export function encodeKissFrame(type: number, data: Uint8Array): Uint8Array {
  const line = [FEND];
  for (const byte of [type, ...data]) {
    if (byte === FEND) line.push(FESC, TFEND);
    else if (byte === FESC) line.push(FESC, TFESC);
    else line.push(byte);
  }
  line.push(FEND);
  return Uint8Array.from(line);
}

export interface KissFrameHandler {
  /** Without a checksum, this may yet be noise. The handler may keep the bytes. */
  frame(type: number, data: Uint8Array): void;
  /** Bytes before a delimiter that were no frame. */
  noise(): void;
}

export class KissFrameReader {
  private readonly content: Uint8Array;
  private length = 0;
  private isEscaped = false;
  private isSpoilt = false;
  private hasSeenDelimiter = false;

  constructor(
    maxDataBytes: number,
    private readonly handler: KissFrameHandler,
  ) {
    this.content = new Uint8Array(1 + maxDataBytes);
  }

  push(bytes: Uint8Array): void {
    for (const byte of bytes) {
      if (byte === FEND) this.finish();
      else if (this.isEscaped) this.unescape(byte);
      else if (byte === FESC) this.isEscaped = true;
      else this.collect(byte);
    }
  }

  /** Bytes have been lost, so what has come of a frame is not to be joined with what comes next. */
  interrupt(): void {
    this.hasSeenDelimiter = false;
  }

  private unescape(byte: number): void {
    this.isEscaped = false;
    if (byte === TFEND) this.collect(FEND);
    else if (byte === TFESC) this.collect(FESC);
    else this.isSpoilt = true;
  }

  private collect(byte: number): void {
    if (this.length < this.content.length) this.content[this.length++] = byte;
    else this.isSpoilt = true;
  }

  private finish(): void {
    const { content, length } = this;
    const isNoise = this.isSpoilt || this.isEscaped || (length > 0 && !this.hasSeenDelimiter);
    this.length = 0;
    this.isSpoilt = this.isEscaped = false;
    this.hasSeenDelimiter = true;
    if (isNoise) this.handler.noise();
    else if (length > 0) this.handler.frame(content[0] ?? 0, content.slice(1, length));
  }
}
