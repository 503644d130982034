import { closeSync, writeSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { DeviceError } from '../device.js';
import { loadLibc, SOCK_CLOEXEC, SOCK_DGRAM } from './libc.js';

const AF_UNIX = 1;
const SOCK_NONBLOCK = 0x800;

/**
 * Sends a service manager one message, and never waits for it. A path that starts with @ is in the
 * abstract namespace. Each message has a socket of its own, since the manager may have restarted.
 */
export function notify(path: string, message: string): void {
  const libc = loadLibc();
  const failure = (errno: number): DeviceError =>
    new DeviceError(`cannot reach the service manager on ${path}: ${getSystemErrorName(-errno)}`);
  const fd = libc.socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) throw failure(-fd);
  try {
    const family = new Uint8Array(Uint16Array.of(AF_UNIX).buffer);
    const errno = libc.connect(fd, Buffer.concat([family, Buffer.from(path.replace(/^@/, '\0'))]));
    if (errno !== 0) throw failure(errno);
    writeSync(fd, message);
  } finally {
    closeSync(fd);
  }
}
