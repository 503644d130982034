// Digi's API framing: a delimiter, a length, the content and a checksum.
import { FrameFinder } from './frame-finder.js';
import type { Verdict } from './frame-finder.js';

/** Mode 2 escapes some bytes, so that a delimiter is always one. In mode 1 it may also be data. */
export type ApiMode = 1 | 2;

/** The longest payload that we use, in the frame with the longest header. */
export const MAX_CONTENT_BYTES = 256 + 18;

const DELIMITER = 0x7e;
const ESCAPE = 0x7d;
const ESCAPED = new Set([DELIMITER, ESCAPE, 0x11, 0x13]);
const FLIP = 0x20;
const LENGTH_BYTES = 2;

function checksumOf(content: Uint8Array): number {
  return 0xff - (content.reduce((sum, byte) => sum + byte, 0) & 0xff);
}

export function encodeApiFrame(content: Uint8Array, mode: ApiMode): Uint8Array {
  const line = [DELIMITER];
  for (const byte of [content.length >> 8, content.length & 0xff, ...content, checksumOf(content)])
    if (mode === 2 && ESCAPED.has(byte)) line.push(ESCAPE, byte ^ FLIP);
    else line.push(byte);
  return Buffer.from(line);
}

type Reading = { readonly content: Uint8Array; readonly length: number } | 'unfinished' | 'noise';

function readFrame(line: Buffer, mode: ApiMode): Reading {
  if (line[0] !== DELIMITER) return 'noise';
  const plain: number[] = [];
  let contentBytes = MAX_CONTENT_BYTES;
  let at = 1;
  for (let flip = 0; plain.length <= LENGTH_BYTES + contentBytes; at++) {
    const byte = line[at];
    if (byte === undefined) return 'unfinished';
    if (mode === 2 && byte === DELIMITER) return 'noise';
    const isEscape = mode === 2 && byte === ESCAPE && flip === 0;
    if (!isEscape) plain.push(byte ^ flip);
    flip = isEscape ? FLIP : 0;
    if (plain.length === LENGTH_BYTES) contentBytes = Buffer.from(plain).readUInt16BE();
    if (contentBytes === 0 || contentBytes > MAX_CONTENT_BYTES) return 'noise';
  }
  const content = Buffer.from(plain.slice(LENGTH_BYTES, -1));
  return checksumOf(content) === plain.at(-1) ? { content, length: at } : 'noise';
}

export interface ApiFrameHandler {
  frame(content: Uint8Array): void;
  /** Once for each run of bytes that were no frame. */
  noise(): void;
}

/** Holds at most one unfinished frame. */
export class ApiFrameReader extends FrameFinder {
  constructor(
    /** May change between any two frames. */
    public mode: ApiMode,
    private readonly handler: ApiFrameHandler,
  ) {
    super(() => handler.noise());
  }

  protected read(rest: Buffer): Verdict {
    const reading = readFrame(rest, this.mode);
    if (typeof reading === 'string') return reading;
    this.accept(reading.length);
    this.handler.frame(reading.content);
    return 'taken';
  }
}
