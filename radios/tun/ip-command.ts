import { execFile } from 'node:child_process';
import { DeviceError, errorCode } from '../device.js';

const TIMEOUT_MS = 10_000;

/** Runs iproute2's `ip`, without a shell. */
export function ip(...args: string[]): Promise<void> {
  const env = {
    ...process.env,
    LC_ALL: 'C',
    PATH: `${process.env.PATH ?? ''}:/usr/sbin:/sbin:/usr/bin:/bin`,
  };
  return new Promise((resolve, reject) => {
    execFile('ip', args, { env, timeout: TIMEOUT_MS }, (error, _stdout, stderr) => {
      // What is already as we want it is no failure.
      if (!error || /File exists|No such process/.test(stderr)) return resolve();
      const detail = errorCode(error) === 'ENOENT' ? 'install the iproute2 package' : stderr.trim();
      reject(new DeviceError(`"ip ${args.join(' ')}" failed: ${detail || error.message}`));
    });
  });
}
