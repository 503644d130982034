import { constants } from 'node:os';
import { DeviceError } from '../device.js';
import { loadLibc } from './libc.js';

const F_OFD_SETLK = 37;
const F_WRLCK = 1;
/** As long as the longest `struct flock`. With its other fields zero, it means the whole file. */
const FLOCK_WORDS = 16;

/** Keeps other programs' locks off a file, until the descriptor is closed or the process dies. */
export function lockFile(fd: number): 'locked' | 'busy' | 'unsupported' {
  const flock = new Int16Array(FLOCK_WORDS).fill(F_WRLCK, 0, 1);
  try {
    const errno = loadLibc().fcntl(fd, F_OFD_SETLK, new Uint8Array(flock.buffer));
    if (errno === 0) return 'locked';
    return errno === constants.errno.EAGAIN ? 'busy' : 'unsupported';
  } catch (error) {
    if (error instanceof DeviceError) return 'unsupported';
    throw error;
  }
}
