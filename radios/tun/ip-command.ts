import { execFile } from 'node:child_process';
import { DeviceError, errorCode } from '../device.js';

const TIMEOUT_MS = 10_000;

/** Runs iproute2's `ip`, without a shell. */
export function ip(...args: string[]): Promise<void> {
  const env = { ...process.env, PATH: `${process.env.PATH ?? ''}:/usr/sbin:/sbin:/usr/bin:/bin` };
  return new Promise((resolve, reject) => {
    execFile('ip', args, { env, timeout: TIMEOUT_MS }, (error, _stdout, stderr) => {
      if (!error) return resolve();
      const detail = errorCode(error) === 'ENOENT' ? 'install the iproute2 package' : stderr.trim();
      reject(new DeviceError(`"ip ${args.join(' ')}" failed: ${detail || error.message}`));
    });
  });
}
