import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { readAttribute } from '../linux/interface-attribute.js';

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
  const carrier = readAttribute(name, 'carrier');
  if (carrier === undefined) return `${name} is down; try "ip link set ${name} up"`;
  if (carrier === '0') return `${name} has no carrier; join it to an ad hoc network, or plug it in`;
  return `${name} has no IPv6 link-local address; try "sysctl net.ipv6.conf.${name}.disable_ipv6=0"`;
}

export function isWireless(name: string): boolean {
  return existsSync(`/sys/class/net/${name}/phy80211`);
}
