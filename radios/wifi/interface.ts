import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { masterOf, readAttribute } from '../linux/interface-attribute.js';

/** Every IPv6 link carries this much. */
export const LEAST_IPV6_MTU_BYTES = 1280;

export interface InterfaceState {
  /** The interface that has the address: the radio's own, or the bridge that it is a port of. */
  readonly name: string;
  readonly hardwareAddress?: string;
  readonly linkLocal: string;
  /** Changes when the interface is unplugged and comes back. */
  readonly index: number;
  readonly mtuBytes: number;
}

/** The interface as it is now, or what is wrong with it. */
export function inspectInterface(name: string): InterfaceState | string {
  const master = masterOf(name);
  const problem = master && linkProblemOf(name);
  const state = problem || inspectAddressed(master ?? name);
  return typeof state === 'string' && master
    ? `${name} is a port of ${master}, and ${state}`
    : state;
}

function inspectAddressed(name: string): InterfaceState | string {
  const found = networkInterfaces()[name]?.find(({ address }) => address.startsWith('fe80:'));
  if (found) {
    const mtuBytes = Number(readAttribute(name, 'mtu')) || LEAST_IPV6_MTU_BYTES;
    return {
      name,
      hardwareAddress: found.mac,
      linkLocal: found.address,
      index: found.scopeid ?? 0,
      mtuBytes,
    };
  }
  return (
    linkProblemOf(name) ??
    `${name} has no IPv6 link-local address; try "sysctl net.ipv6.conf.${name}.disable_ipv6=0"`
  );
}

function linkProblemOf(name: string): string | undefined {
  if (!existsSync(`/sys/class/net/${name}`)) {
    return `there is no interface ${name}; "ip link" lists the ones that exist`;
  }
  const carrier = readAttribute(name, 'carrier');
  if (carrier === undefined) return `${name} is down; try "ip link set ${name} up"`;
  if (carrier === '0') return `${name} has no carrier; join it to an ad hoc network, or plug it in`;
  return undefined;
}

export function isWireless(name: string): boolean {
  return existsSync(`/sys/class/net/${name}/phy80211`);
}
