import { existsSync, readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';

/** Every IPv6 link carries this much. */
export const LEAST_IPV6_MTU_BYTES = 1280;

export interface InterfaceState {
  readonly linkLocal: string;
  /** Changes when the interface is unplugged and comes back. */
  readonly index: number;
  readonly mtuBytes: number;
}

/** The interface as it is now, or what is wrong with it. */
export function inspectInterface(name: string): InterfaceState | string {
  const found = networkInterfaces()[name]?.find(({ address }) => address.startsWith('fe80:'));
  if (found) {
    const mtuBytes = Number(readAttribute(name, 'mtu')) || LEAST_IPV6_MTU_BYTES;
    return { linkLocal: found.address, index: found.scopeid ?? 0, mtuBytes };
  }
  if (!existsSync(`/sys/class/net/${name}`)) {
    return `there is no interface ${name}; "ip link" lists the ones that exist`;
  }
  if (readAttribute(name, 'carrier') !== '1') {
    return `${name} is down or has joined no network; try "ip link set ${name} up"`;
  }
  return `${name} has no IPv6 link-local address; try "sysctl net.ipv6.conf.${name}.disable_ipv6=0"`;
}

function readAttribute(name: string, attribute: string): string | undefined {
  try {
    return readFileSync(`/sys/class/net/${name}/${attribute}`, 'utf8').trim();
  } catch {
    return undefined;
  }
}
