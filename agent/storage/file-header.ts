import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { errorCode, errorText } from '../../radios/device.js';
import { READ_FAILURES } from '../daemon/input/text-file.js';
import { InputError } from '../daemon/support/errors.js';

const HEADER_BYTES = 127;
const SQLITE_MAGIC = 'SQLite format 3\0';

/** A file's size, and enough of its start to tell what it is before any library opens it. */
export interface FileHeader {
  readonly bytes: Buffer;
  readonly sizeBytes: number;
}

/** Throws an InputError. */
export function readHeader(path: string): FileHeader {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    const bytes = Buffer.alloc(HEADER_BYTES);
    readSync(fd, bytes, 0, HEADER_BYTES, 0);
    return { bytes, sizeBytes: fstatSync(fd).size };
  } catch (error) {
    throw new InputError(`${path}: ${READ_FAILURES[errorCode(error) ?? ''] ?? errorText(error)}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** What an SQLite file says that it holds. Other files give nothing. */
export function sqliteMarks({
  bytes,
}: FileHeader): { applicationId: number; userVersion: number } | undefined {
  if (bytes.toString('latin1', 0, SQLITE_MAGIC.length) !== SQLITE_MAGIC) return undefined;
  return { userVersion: bytes.readUInt32BE(60), applicationId: bytes.readUInt32BE(68) };
}
