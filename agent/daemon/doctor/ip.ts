import { accessSync, constants, readFileSync } from 'node:fs';
import { errorCode, errorText } from '../../../radios/device.js';
import { loadLibc } from '../../../radios/linux/libc.js';
import type { Finding } from './finding.js';

const TUN = '/dev/net/tun';
const CAP_NET_ADMIN = 1n << 12n;

/** Whether this user could make the IP interface. It makes none, as that would change the routes. */
export function examineIp(): Finding {
  const problem = libraryProblem() ?? tunProblem() ?? capabilityProblem();
  return { device: 'ip', problem, found: { device: TUN } };
}

function libraryProblem(): string | undefined {
  try {
    loadLibc();
    return undefined;
  } catch (error) {
    return errorText(error);
  }
}

function tunProblem(): string | undefined {
  try {
    accessSync(TUN, constants.R_OK | constants.W_OK);
    return undefined;
  } catch (error) {
    return errorCode(error) === 'ENOENT'
      ? `${TUN} does not exist; run "sudo modprobe tun", or pass it into the container`
      : `no permission to open ${TUN}; run as root`;
  }
}

function capabilityProblem(): string | undefined {
  const [, mask = '0'] = /^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  return BigInt(`0x${mask}`) & CAP_NET_ADMIN
    ? undefined
    : 'making the interface needs CAP_NET_ADMIN; run as root, or remove "ip" and use "forward"';
}
