import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { errorCode, errorText } from '../../../radios/device.js';
import { InputError } from '../support/errors.js';

export const READ_FAILURES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'this is a folder; name a file',
  EACCES: 'no permission to read it; run as its owner, or with sudo',
};
const CHUNK_BYTES = 1 << 16;

/** Reads text however it was saved: UTF-8 or UTF-16, with or without a mark, with any line ends. */
export function readTextFile(path: string, maxBytes: number): string {
  return [...textChunks(path, maxBytes)].join('');
}

/** The same, a piece at a time. */
export function* textChunks(path: string, maxBytes: number): Generator<string> {
  let decode: ((bytes: Buffer) => string) | undefined;
  // What carriage returns stand for depends on whether a line feed follows them.
  let heldReturns = 0;
  for (const bytes of byteChunks(path, maxBytes)) {
    const text = decode
      ? decode(bytes)
      : (decode = decoderFor(bytes))(bytes).replace(/^\uFEFF+/, '');
    const carried = text.search(/[^\r]|$/);
    heldReturns += carried;
    if (carried === text.length) continue;
    const lead = text[carried] === '\n' ? '' : '\n'.repeat(heldReturns);
    heldReturns = 0;
    yield (
      lead +
      text.slice(carried).replace(/\r+\n?/g, (ends: string, at: number, all: string) => {
        if (ends.endsWith('\n')) return '\n';
        if (at + ends.length < all.length) return '\n'.repeat(ends.length);
        heldReturns = ends.length;
        return '';
      })
    );
  }
  yield '\n'.repeat(heldReturns);
}

/** Each is full, until the last, which is empty. The size of a pipe or device is not known beforehand. */
function* byteChunks(path: string, maxBytes: number): Generator<Buffer> {
  const fd = attempt(path, () => openSync(path, 'r'));
  try {
    for (let total = 0, length = -1; length !== 0; total += length) {
      if (Math.max(total, fstatSync(fd).size) > maxBytes)
        throw new InputError(`${path}: larger than ${maxBytes} bytes; is it the right file?`);
      const bytes = attempt(path, () => readChunk(fd));
      length = bytes.length;
      yield bytes;
    }
  } finally {
    closeSync(fd);
  }
}

function readChunk(fd: number): Buffer {
  const bytes = Buffer.alloc(CHUNK_BYTES);
  let length = 0;
  for (let read = -1; read !== 0 && length < CHUNK_BYTES; length += read)
    read = readSync(fd, bytes, length, CHUNK_BYTES - length, null);
  return bytes.subarray(0, length);
}

function attempt<T>(path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw new InputError(`${path}: ${READ_FAILURES[errorCode(error) ?? ''] ?? errorText(error)}`);
  }
}

function decoderFor([first, second]: Buffer): (bytes: Buffer) => string {
  const isLittle = (first === 0xff && second === 0xfe) || (!!first && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && !!second);
  const decoder = new StringDecoder(isLittle || isBig ? 'utf16le' : 'utf8');
  return (bytes) => {
    if (bytes.length === 0) return decoder.end();
    return decoder.write(isBig ? bytes.subarray(0, bytes.length & ~1).swap16() : bytes);
  };
}
