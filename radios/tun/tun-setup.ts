import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { readAttribute } from '../linux/interface-attribute.js';
import { ip } from './ip-command.js';

/** Above what DHCP clients use, so the host's own uplink wins over a gateway in the mesh. */
const ROUTE_METRIC = '5000';
const IFF_UP = 1;

export interface TunSettings {
  readonly name: string;
  /** In CIDR form. */
  readonly addresses: readonly string[];
  readonly mtuBytes: number;
}

const isIpv6 = (text: string): boolean => text.includes(':');

export function changeRoute(verb: 'append' | 'del', prefix: string, name: string): Promise<void> {
  const family = isIpv6(prefix) ? '-6' : '-4';
  return ip(family, 'route', verb, prefix, 'dev', name, 'metric', ROUTE_METRIC);
}

/** Gives the interface its addresses and its multicast route, and brings it up. */
export async function setUp({ name, addresses, mtuBytes }: TunSettings): Promise<void> {
  // A random link-local address would name no node. This fails where IPv6 is off, which is as good.
  await ip('link', 'set', 'dev', name, 'addrgenmode', 'none').catch(() => undefined);
  await ip('link', 'set', 'dev', name, 'mtu', String(mtuBytes), 'multicast', 'on', 'up');
  for (const address of addresses) {
    const options = isIpv6(address) ? ['nodad'] : ['broadcast', '+'];
    await ip('address', 'replace', address, ...options, 'dev', name);
  }
  // Multicast that names no interface comes here, unless the host has another route for it.
  if (!addresses.every(isIpv6)) await changeRoute('append', '224.0.0.0/4', name);
}

/** Taking an interface down and up again strips it of its routes and its IPv6 addresses. */
export function conditionOf({ name, addresses }: TunSettings): 'fine' | 'down' | 'stripped' {
  if (!(Number(readAttribute(name, 'flags') ?? IFF_UP) & IFF_UP)) return 'down';
  if (addresses.every(isIpv6)) return networkInterfaces()[name] ? 'fine' : 'stripped';
  const routes = readFileSync('/proc/self/net/route', 'utf8').split('\n');
  return routes.some((line) => line.startsWith(`${name}\t000000E0\t`)) ? 'fine' : 'stripped';
}
